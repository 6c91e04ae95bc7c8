//! Random problems with a planted solution.
