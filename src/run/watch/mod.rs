//! Observers that serve every solver.
