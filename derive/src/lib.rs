//! The derive macro of `karush`.
