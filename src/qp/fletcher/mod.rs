//! The fletcher method.
