//! Which directories of a file are its pages.

use marray::{Error, Result, interrupt};
use tiff_reader::{ByteOrder, Ifd};

use super::image::Image;
use super::stacks;
use crate::fault::invalid;
use crate::file_bytes::FileBytes;
use crate::libraries::Libraries;
use crate::tiff_tags;

/// The directories of a file that are no overviews.
pub struct Directories {
    order: ByteOrder,
    chain: Vec<Ifd>,
    /// For each of the chain, those below it. It is `None` if they are damaged.
    below: Option<Vec<Vec<Ifd>>>,
}

/// A full-size image and its mask. Each of its planes is a page.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub image: &'a Ifd,
    pub mask: Option<&'a Ifd>,
    pub planes: u64,
    /// In a stack, the bytes from one plane to the next. Otherwise 0.
    stride: u64,
    order: ByteOrder,
}

pub struct Listing<'a> {
    /// The images of the chain, and then those below them.
    pub entries: Vec<Entry<'a>>,
    /// How many are read unless a page is chosen.
    pub main: usize,
    pub left_out: Vec<String>,
}

impl Directories {
    pub fn read(file: &FileBytes) -> Result<Self> {
        let (order, chain) = tiff_tags::directories(file)?;
        let below = match tiff_tags::sub_directories(file, &chain) {
            // A program that copies a tag it does not know leaves its offsets stale.
            Err(Error::Malformed(_)) => None,
            below => Some(below?),
        };
        Ok(Self { order, chain, below })
    }

    pub fn list(&self, file: &FileBytes) -> Result<Listing<'_>> {
        let mut entries = Vec::new();
        let mut lower = Vec::new();
        for (index, directory) in self.chain.iter().enumerate() {
            self.add(directory, &mut entries);
            for child in self.below.iter().flat_map(|below| &below[index]) {
                let is_mask = kind(child) == tiff_tags::MASK;
                self.add(child, if is_mask { &mut entries } else { &mut lower });
            }
        }
        // A camera's file begins with a thumbnail, and has its picture below that.
        let main = if entries.is_empty() { lower.len().max(1) } else { entries.len() };
        entries.append(&mut lower);
        if entries.is_empty() {
            entries.push(self.entry(self.chain.first().ok_or_else(|| invalid("it has no image"))?));
        }
        let mut listing = Listing { entries, main, left_out: Vec::new() };
        listing.find_planes(file)?;
        if self.below.is_none() {
            listing.left_out.push("its SubIFDs are damaged, and are left out".into());
        }
        Ok(listing)
    }

    fn entry<'a>(&self, image: &'a Ifd) -> Entry<'a> {
        Entry { image, mask: None, planes: Image::depth_of(image), stride: 0, order: self.order }
    }

    fn add<'a>(&self, directory: &'a Ifd, entries: &mut Vec<Entry<'a>>) {
        match (kind(directory), entries.last_mut()) {
            (0, _) => entries.push(self.entry(directory)),
            (tiff_tags::MASK, Some(entry)) => entry.mask = entry.mask.or(Some(directory)),
            _ => {}
        }
    }
}

fn kind(directory: &Ifd) -> u64 {
    let kind = tiff_tags::integer(directory, tiff_tags::SUBFILE_TYPE).unwrap_or(0);
    kind & (tiff_tags::OVERVIEW | tiff_tags::MASK)
}

/// The pages of these images.
pub fn pages(entries: &[Entry]) -> u64 {
    entries.iter().map(|entry| entry.planes).sum()
}

impl Listing<'_> {
    fn find_planes(&mut self, file: &FileBytes) -> Result<()> {
        let mut missing = None;
        for (index, entry) in self.entries[..self.main].iter_mut().enumerate() {
            interrupt::check()?;
            match stacks::find(entry.image, entry.order, file, self.main, index == 0)? {
                stacks::Planes::Own => {}
                stacks::Planes::Stacked { planes, stride } => {
                    entry.planes = planes;
                    entry.stride = stride;
                }
                stacks::Planes::Missing(message) => missing = missing.or(Some(message)),
            }
        }
        let main = pages(&self.entries[..self.main]);
        self.left_out.extend(missing);
        self.left_out.extend(stacks::other_files(self.entries[0].image, main)?);
        let last = pages(&self.entries) - 1;
        if last >= main {
            let numbers = if last == main { last.to_string() } else { format!("{main} to {last}") };
            self.left_out.push(format!(
                "the images in its SubIFDs are left out: option \"page\" gives them, as {numbers}"
            ));
        }
        Ok(())
    }
}

impl Entry<'_> {
    pub fn open(&self, libraries: Libraries) -> Result<Image> {
        let image = Image::new(self.image, self.order, libraries)?;
        Ok(image.stacked(self.stride))
    }

    pub fn open_mask(&self, libraries: Libraries) -> Result<Option<Image>> {
        self.mask.map(|mask| Image::new(mask, self.order, libraries)).transpose()
    }
}
