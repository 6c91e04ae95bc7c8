//! The two layouts of an MPS file.

/// How the fields of an MPS file are laid out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Fields begin in columns 2, 5, 15, 25, 40 and 50. A name has up to 8 characters, spaces
    /// among them, and a number up to 12.
    Fixed,
    /// Fields are parted by spaces, and may have any length.
    #[default]
    Free,
}
