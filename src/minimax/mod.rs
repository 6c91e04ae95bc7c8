//! Minimax methods.
