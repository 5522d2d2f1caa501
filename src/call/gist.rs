//! The structures that GiST passes to an operator class, here for keys of type `mdomain`.

use marray::Result;
use marray::domain::Window;
use pgrx::pg_sys;

use super::{Arg, Call, FromArg, IntoResult, Returned};

/// A `GISTENTRY`.
pub struct IndexKey {
    pub window: Window,
    pub is_leaf: bool,
}

impl FromArg<'_> for IndexKey {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: GiST passes an entry.
        let entry = unsafe { &*arg.value().cast_mut_ptr::<pg_sys::GISTENTRY>() };
        // SAFETY: its page, if it has one, is one of the index.
        let is_leaf = !entry.page.is_null() && unsafe { is_leaf(entry.page) };
        let window = Window::from_arg(Arg { datum: Some(entry.key), ..arg })?;
        Ok(Self { window, is_leaf })
    }
}

/// # Safety
/// `page` is a page of a GiST index.
unsafe fn is_leaf(page: pg_sys::Page) -> bool {
    // SAFETY: by the contract above, it has GiST's special space.
    let flags = unsafe {
        let special = page.add((*page.cast::<pg_sys::PageHeaderData>()).pd_special.into());
        (*special.cast::<pg_sys::GISTPageOpaqueData>()).flags
    };
    u32::from(flags) & pg_sys::F_LEAF != 0
}

/// A `GistEntryVector`, from entry `FIRST` on: 0 for a union, and 1 for a split.
pub struct IndexKeys<const FIRST: usize>(pub Vec<Window>);

impl<const FIRST: usize> FromArg<'_> for IndexKeys<FIRST> {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: GiST passes a vector with `n` entries, and only those from `FIRST` on are read.
        let keys: Vec<_> = unsafe {
            let entries = arg.value().cast_mut_ptr::<pg_sys::GistEntryVector>();
            let first = (&raw const (*entries).vector).cast::<pg_sys::GISTENTRY>();
            (FIRST..(*entries).n as usize).map(|index| (*first.add(index)).key).collect()
        };
        let window = |key| Window::from_arg(Arg { datum: Some(key), ..arg });
        let windows: Result<Vec<Window>> = keys.into_iter().map(window).collect();
        windows.map(Self)
    }
}

/// A pointer to where GiST wants a result of type `T`.
pub struct Out<T>(*mut T);

impl<T> FromArg<'_> for Out<T> {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(Self(arg.value().cast_mut_ptr()))
    }
}

impl<T: Copy> Out<T> {
    /// Writes the result, and gives the pointer back, as GiST wants of some functions.
    pub fn set(self, value: T) -> Returned {
        // SAFETY: the support function's signature has a pointer to a `T` here.
        unsafe { self.0.write(value) };
        Returned::from(self.0.into())
    }
}

impl Out<pg_sys::GIST_SPLITVEC> {
    /// Each side is the indexes of its keys among the [`IndexKeys`], and their union.
    pub fn split(self, call: &Call, sides: [(&[usize], Window); 2]) -> Result<Returned> {
        let side = |(indexes, union): (&[usize], Window)| {
            let union = union.into_result(call)?.0.unwrap_or(pg_sys::Datum::null());
            // SAFETY: the list has room for each position, and for one more that GiST may add.
            unsafe {
                let list: *mut pg_sys::OffsetNumber =
                    pg_sys::palloc((indexes.len() + 1) * size_of::<pg_sys::OffsetNumber>()).cast();
                indexes
                    .iter()
                    .enumerate()
                    .for_each(|(index, position)| list.add(index).write(*position as u16 + 1));
                marray::Result::<_>::Ok((list, indexes.len() as i32, union))
            }
        };
        let [left, right] = sides.map(side);
        // SAFETY: a picksplit function's second argument points to the structure to fill in.
        let split = unsafe { &mut *self.0 };
        (split.spl_left, split.spl_nleft, split.spl_ldatum) = left?;
        (split.spl_right, split.spl_nright, split.spl_rdatum) = right?;
        Ok(Returned::from(self.0.into()))
    }
}
