//! The names that users give to constraints.
//!
//! A [`Constraint`](super::Constraint) is `Copy`, and is made afresh in every evaluation, so it holds only a label. The
//! name is written out only while a problem is being described, into memory that the thread keeps.

use std::cell::{Cell, RefCell};
use std::fmt::{Display, Write};
use std::ops::Range;

/// Stands for a name in the thread's [`Book`]. The default stands for none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Label {
    start: u32,
    end: u32,
}

#[derive(Default)]
struct Book {
    text: String,
    /// The place of each named constraint in the list that it was returned in, and where its name is.
    returned: Vec<(usize, Range<usize>)>,
}

thread_local! {
    static IS_OPEN: Cell<bool> = const { Cell::new(false) };
    static BOOK: RefCell<Book> = const { RefCell::new(Book { text: String::new(), returned: Vec::new() }) };
}

impl Label {
    #[inline(always)]
    pub fn new(name: impl Display) -> Self {
        if IS_OPEN.get() { Self::write(&name) } else { Self::default() }
    }

    #[cold]
    fn write(name: &dyn Display) -> Self {
        // The text is taken out of the book while the user's `Display` runs, which may do anything.
        let mut text = BOOK.with_borrow_mut(|book| std::mem::take(&mut book.text));
        let start = text.len();
        let ends = write!(text, "{name}").ok().and(u32::try_from(text.len()).ok());
        BOOK.with_borrow_mut(|book| book.text = text);
        ends.map_or_else(Self::default, |end| Self { start: start as u32, end })
    }

    /// The constraint with this label has been returned, at this place in its list.
    #[inline]
    pub fn note_returned(self, place: usize) {
        if self.start < self.end && IS_OPEN.get() {
            BOOK.with_borrow_mut(|book| book.returned.push((place, self.start as usize..self.end as usize)));
        }
    }
}

/// While it lives, names are written out.
pub struct Register {
    /// What an enclosing register had, whose function is solving a problem of its own.
    enclosing: Option<Book>,
}

impl Register {
    #[inline]
    pub fn open() -> Self {
        Self { enclosing: IS_OPEN.replace(true).then(|| BOOK.take()) }
    }

    /// Shows the place and name of each named constraint that has been returned since the last call.
    pub fn drain(&self, mut visit: impl FnMut(usize, &str)) {
        BOOK.with_borrow_mut(|Book { text, returned }| {
            returned.drain(..).for_each(|(place, name)| visit(place, text.get(name).unwrap_or_default()));
        });
    }
}

impl Drop for Register {
    fn drop(&mut self) {
        IS_OPEN.set(self.enclosing.is_some());
        BOOK.with_borrow_mut(|book| match self.enclosing.take() {
            Some(enclosing) => *book = enclosing,
            None => {
                book.text.clear();
                book.returned.clear();
            }
        });
    }
}
