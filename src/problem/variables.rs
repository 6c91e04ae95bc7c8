//! Variables as the fields of a struct.

use std::fmt::Write;

use nalgebra::{ArrayStorage, SMatrix};

/// A struct with a `T` for each variable, in the order of its fields. [Derive](derive@crate::Variables) it.
pub trait Variables<T>: Layout<T> {
    /// The number of variables.
    const COUNT: usize = Self::__COUNT;

    /// The struct that holds these entries, such as a solution's `x`.
    ///
    /// # Panics
    /// If there are not [`COUNT`](Self::COUNT) of them.
    #[track_caller]
    fn from_slice(entries: &[T]) -> Self
    where
        T: Clone,
    {
        let (given, count) = (entries.len(), Self::__COUNT);
        assert!(given == count, "the struct has {count} variables, but the slice has {given} entries");
        Self::__read(entries)
    }

    /// The entries as a list, such as a start.
    fn to_vec(&self) -> Vec<T>
    where
        T: Clone,
    {
        (0..Self::__COUNT).map(|index| self.__get(index).clone()).collect()
    }
}

/// Where the variables are in a struct, or in a part of one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a struct of variables",
    label = "write `#[derive(karush::Variables)]` above this type",
    note = "a field of such a struct is a `T`, an array, a fixed-size nalgebra vector or matrix, or another such struct"
)]
pub trait Layout<T>: Sized {
    /// The same shape with `f64` for `T`, which tells one struct from another whatever they hold.
    #[doc(hidden)]
    type __Shape;

    #[doc(hidden)]
    const __COUNT: usize;

    /// Reads the first entries.
    #[doc(hidden)]
    fn __read(entries: &[T]) -> Self
    where
        T: Clone;

    #[doc(hidden)]
    fn __get(&self, index: usize) -> &T;

    /// Appends the path to an entry, such as `.tank.radius` or `[2]`.
    #[doc(hidden)]
    fn __spell(index: usize, path: &mut String);
}

/// Column after column, as nalgebra stores them.
#[diagnostic::do_not_recommend]
impl<T, const R: usize, const C: usize> Layout<T> for SMatrix<T, R, C> {
    type __Shape = SMatrix<f64, R, C>;
    const __COUNT: usize = R * C;

    #[inline]
    fn __read(entries: &[T]) -> Self
    where
        T: Clone,
    {
        let column = |j: usize| std::array::from_fn(|i| entries[j * R + i].clone());
        Self::from_array_storage(ArrayStorage(std::array::from_fn(column)))
    }

    fn __get(&self, index: usize) -> &T {
        &self.data.0[index / R][index % R]
    }

    fn __spell(index: usize, path: &mut String) {
        if R == 1 || C == 1 {
            spell_index(index, path);
        } else {
            path.push_str(&format!("[({}, {})]", index % R, index / R));
        }
    }
}

/// Appends `[index]`.
pub fn spell_index(index: usize, path: &mut String) {
    write!(path, "[{index}]").expect("a string takes any text");
}

/// The name of a variable: its path without the first dot.
pub fn spell<V: Layout<f64>>(index: usize, name: &mut String) {
    let start = name.len();
    V::__spell(index, name);
    if name[start..].starts_with('.') {
        name.remove(start);
    }
}
