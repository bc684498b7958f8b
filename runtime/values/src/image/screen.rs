//! The layout of a screen in storage.
//!
//! A screen is an image, so it is named, shared and prepared as one. Each field has two of its
//! items, the value and then the nameless [`State`]. The reserved items, such as PFKEY, come last.

use super::{Format, Image, Item, StringFormat};
use crate::ebcdic::BLANK;
use crate::message::{Code, Fault};
use crate::screen::{COLUMNS, Field, ROWS, Screen, State};

/// The items that follow the fields of a screen.
#[derive(Clone, Copy)]
pub enum Reserved {
    /// PFKEY, or a menu's SELECTION.
    Key,
    Id,
    Row,
    Column,
    Name,
}

const NUMBER: Format = Format::Binary { length: 4, signed: true, fraction_bits: 0 };

const fn string(length: u8, places: Option<u8>) -> Format {
    Format::String(StringFormat { length, places, pad: BLANK, right_justified: false, strip: true })
}

/// A field as it is defined.
pub struct ScreenItem {
    pub field: Field,
    /// The field's name; empty for a constant text.
    pub name: String,
    pub length: u8,
    pub places: Option<u8>,
    pub initial: Vec<u8>,
    pub state: State,
}

impl Screen {
    fn reserved(&self) -> &'static [(&'static str, Format)] {
        const OF_SCREEN: &[(&str, Format)] = &[
            ("PFKEY", NUMBER),
            ("ITEMID", NUMBER),
            ("ROW", NUMBER),
            ("COLUMN", NUMBER),
            ("ITEMNAME", string(u8::MAX, None)),
        ];
        if self.is_menu { &[("SELECTION", NUMBER)] } else { OF_SCREEN }
    }

    /// Builds the screen's image from its fields, laid out from offset 0.
    pub fn into_image(mut self, name: String, definitions: Vec<ScreenItem>) -> Image {
        let mut image = Image { name, saves_names: true, ..Image::default() };
        let mut add = |name, format: Format, initial| {
            image.items.push(Item {
                name,
                format,
                offset: image.length,
                repetition: None,
                initial,
            });
            image.length += format.length() as u32;
        };
        for ScreenItem { field, name, length, places, mut initial, state } in definitions {
            initial.resize(length.into(), BLANK);
            add(name, string(length, places), Some(initial));
            add(String::new(), string(State::SIZE as u8, None), Some(state.to_bytes()));
            self.fields.push(field);
        }
        self.reserved().iter().for_each(|&(name, format)| add(name.to_owned(), format, None));
        Image { screen: Some(self), ..image }
    }

    /// Whether `image` has the items that the other methods rely on.
    pub fn fits(&self, image: &Image) -> bool {
        let Some((pairs, reserved)) = image.items.split_at_checked(2 * self.fields.len()) else {
            return false;
        };
        let fits = |(field, pair): (&Field, &[Item])| {
            (1..=ROWS).contains(&field.row)
                && field.column >= 2
                && usize::from(field.column) + pair[0].format.length() - 1 <= COLUMNS.into()
                && pair[1].format.length() == State::SIZE
        };
        self.fields.iter().zip(pairs.chunks(2)).all(fits)
            && self.last_key != Some(0)
            && reserved
                .iter()
                .map(|item| item.format)
                .eq(self.reserved().iter().map(|&(_, format)| format))
    }
}

impl Image {
    pub fn require_screen(&self) -> Result<&Screen, Fault> {
        self.screen.as_ref().ok_or_else(|| {
            Fault::new(Code::Misplaced, format!("{} is an image, not a screen or menu", self.name))
        })
    }

    /// The index of a screen's field.
    pub fn field_named(&self, name: &str) -> Result<usize, Fault> {
        self.require_screen()?;
        self.field_of(self.position_of(name)?)
    }

    /// The field whose value is the item at `position`.
    pub fn field_of(&self, position: usize) -> Result<usize, Fault> {
        let (count, name) = (self.require_screen()?.fields.len(), &self.items[position].name);
        Some(position / 2).filter(|&field| field < count).ok_or_else(|| {
            Fault::new(
                Code::Misplaced,
                format!("%{}:{name} is not on the screen, so it has no attributes", self.name),
            )
        })
    }
}
