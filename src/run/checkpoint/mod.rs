//! A checkpoint file that survives a crash.
