//! Images: named items laid over plain bytes in S/390 formats.
//!
//! Offsets here count from the start of a request's *storage*, the one run of bytes that holds
//! all of its images and arrays. Images of one IMAGE block overlay each other there.

mod format;
mod screen;
mod transfer;

use std::fmt;
use std::ops::Range;

pub use format::justify;
pub use format::{DecimalFormat, Format, MAX_FRACTION_BITS, StringFormat, TooLarge};
pub use screen::{Reserved, ScreenItem};
pub use transfer::UNKNOWN_LENGTH;

use crate::message::{Code, Fault};
use crate::screen::Screen;

/// The most bytes in an IMAGE block.
pub const MAX_LENGTH: u32 = 16 << 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Image {
    pub name: String,
    /// Whether NAMESAVE keeps the item names for $Field_Image.
    pub saves_names: bool,
    pub offset: u32,
    pub length: u32,
    /// The offset of the byte that PREPARE and IDENTIFY set to 1.
    pub active_flag: u32,
    pub items: Vec<Item>,
    /// Where the image's block ends. A record that is read may extend to here.
    pub block_end: u32,
    /// The offset of the block's [`Length`]s, which are native 64-bit integers.
    pub lengths: u32,
    /// The arrays with DEPENDING ON, in order.
    pub varying: Vec<Varying>,
    /// Where the last item or array begins, if its size is UNKNOWN.
    pub open_end: Option<u32>,
    /// The layout and options, if the image is a screen or a menu.
    pub screen: Option<Screen>,
}

/// The lengths that a block keeps.
#[derive(Clone, Copy)]
pub enum Length {
    /// READLEN: the length of the record read last.
    Read,
    /// WRITELEN: the length of the record written last.
    Written,
    /// The bytes in use of the part whose size is UNKNOWN.
    Open,
}

impl Length {
    pub const COUNT: u32 = 3;
}

/// An array with DEPENDING ON. It has its full size in the image, but only its used elements in a record.
#[derive(Clone, Debug, PartialEq)]
pub struct Varying {
    pub offset: u32,
    pub repetition: Repetition,
    pub counter: Counter,
}

/// Where the count of a [`Varying`] array is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Counter {
    Item(u32),
    /// The native 64-bit integer at this offset, to which a %variable is copied before each transfer.
    Word(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub name: String,
    pub format: Format,
    /// The offset of the item, or of its first element.
    pub offset: u32,
    pub repetition: Option<Repetition>,
    /// The bytes of its INITIAL value.
    pub initial: Option<Vec<u8>>,
}

/// How an item with OCCURS, or one in an ARRAY, repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repetition {
    pub count: u32,
    pub stride: u32,
}

impl Image {
    pub fn position_of(&self, item_name: &str) -> Result<usize, Fault> {
        let named = self.items.iter().enumerate().filter(|(_, item)| !item.name.is_empty());
        named
            .clone()
            .find(|(_, item)| item.name == item_name)
            .map(|(position, _)| position)
            .ok_or_else(|| {
                Fault::new(
                    Code::Undefined,
                    format!("{} {} has no item {item_name}", self.kind(), self.name),
                )
                .suggesting(item_name, named.map(|(_, item)| &item.name))
            })
    }

    /// Finds an item by a name that is known only at run time, which needs NAMESAVE.
    pub fn position_by_saved_name(&self, item_name: &str) -> Result<usize, Fault> {
        if !self.saves_names {
            return Err(Fault::new(
                Code::Function,
                format!("image {} must be defined with NAMESAVE", self.name),
            ));
        }
        self.position_of_single(item_name)
    }

    /// Like [`Self::position_of`], but refuses an item that needs a subscript.
    pub fn position_of_single(&self, item_name: &str) -> Result<usize, Fault> {
        Some(self.position_of(item_name)?)
            .filter(|&position| self.items[position].repetition.is_none())
            .ok_or_else(|| {
                Fault::new(
                    Code::Function,
                    format!(
                        "item {item_name} of image {} is in an array, so its name is not enough",
                        self.name
                    ),
                )
            })
    }

    pub fn kind(&self) -> &'static str {
        self.screen
            .as_ref()
            .map_or("image", |screen| if screen.is_menu { "menu" } else { "screen" })
    }

    pub fn extent(&self) -> Range<usize> {
        self.offset as usize..self.offset as usize + self.length as usize
    }

    /// PREPARE IMAGE: gives each item its initial value and activates the image.
    pub fn prepare(&self, storage: &mut [u8]) {
        self.reset(self.extent(), storage);
        for item in &self.items {
            let Some(initial) = &item.initial else { continue };
            for index in 0..item.count() {
                storage[item.element(index)].copy_from_slice(initial);
            }
        }
        self.set_length(Length::Open, 0, storage);
        self.identify(storage);
    }

    /// Like [`Self::prepare`], given the bytes that it has left in the image before.
    pub fn prepare_again(&self, prepared: &[u8], storage: &mut [u8]) {
        storage[self.extent()].copy_from_slice(prepared);
        self.set_length(Length::Open, 0, storage);
        self.identify(storage);
    }

    /// IDENTIFY IMAGE: activates the image and leaves its bytes alone.
    pub fn identify(&self, storage: &mut [u8]) {
        storage[self.active_flag as usize] = 1;
    }

    #[inline]
    pub fn require_active(&self, storage: &[u8]) -> Result<(), Fault> {
        if storage[self.active_flag as usize] == 0 { Err(self.not_active()) } else { Ok(()) }
    }

    #[cold]
    fn not_active(&self) -> Fault {
        let text =
            format!("Image not active: {0} needs PREPARE IMAGE {0} or IDENTIFY first", self.name);
        Fault::new(Code::ImageNotActive, text)
    }

    /// Refuses to give the string in `bytes` where only 255 bytes can go, as by the item's name.
    pub fn require_short(&self, item: &Item, bytes: &[u8]) -> Result<(), Fault> {
        match item.format.string().map(|format| format.read(bytes).len()) {
            Some(length @ 256..) => {
                let text = format!(
                    "{} holds {length} bytes, and at most 255 can be read through its name",
                    self.describe(item)
                );
                Err(Fault::new(Code::Truncation, text))
            }
            _ => Ok(()),
        }
    }

    /// The item as messages name it: `%IMAGE:ITEM (PACKED LEN 3)`.
    pub fn describe(&self, item: &Item) -> impl fmt::Display {
        fmt::from_fn(move |f| write!(f, "%{}:{} ({})", self.name, item.name, item.format))
    }
}

impl Item {
    #[inline]
    pub fn count(&self) -> u32 {
        self.repetition.map_or(1, |repetition| repetition.count)
    }

    /// The bytes of the element at `index`, counted from 0.
    #[inline]
    pub fn element(&self, index: u32) -> Range<usize> {
        let stride = self.repetition.map_or(0, |repetition| repetition.stride);
        let start = self.offset as usize + index as usize * stride as usize;
        start..start + self.format.length()
    }
}

/// The index in `images` of the one called `name`, among those whose indexes are `visible`.
pub fn find(images: &[Image], visible: &[u16], name: &str) -> Result<u16, Fault> {
    find_kind("image", images, visible, name)
}

/// Like [`find`], but builds no error message if there is no such image.
pub fn look_up(images: &[Image], visible: &[u16], name: &str) -> Option<u16> {
    visible.iter().copied().find(|&index| images[usize::from(index)].name == name)
}

/// Like [`find`]. An error message calls the image a `kind`.
pub fn find_kind(kind: &str, images: &[Image], visible: &[u16], name: &str) -> Result<u16, Fault> {
    let name_of = |&index: &u16| &images[usize::from(index)].name;
    look_up(images, visible, name).ok_or_else(|| {
        Fault::new(Code::Undefined, format!("{kind} {name} is not defined"))
            .suggesting(name, visible.iter().map(name_of))
    })
}
