//! Powell's tolerant algorithm.
