//! The lemke method.
