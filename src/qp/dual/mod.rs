//! The dual method.
