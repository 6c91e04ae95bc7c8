//! A solution as a short report.
