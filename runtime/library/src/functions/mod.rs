//! The $functions and the intrinsic methods.
//!
//! Each family declares its own in a table, beside their code. The compiler, both engines and the
//! docs work from those tables alone. A method and its $function twin are two rows with one body.

mod arguments;
mod arrays;
mod caller;
mod conversions;
mod dates;
mod files;
mod globals;
mod images;
mod lists;
mod numbers;
mod procedures;
mod screens;
mod session;
mod shortcut;
mod strings;
mod unloads;

use std::fmt;

pub use crate::field_image::Loop;
pub use crate::state::environment::Environment;
pub use crate::state::request::{MAX_NAMES, RequestState};
pub use arguments::{Argument, Arguments, ArrayView, MAX_PARAMETERS};
pub use caller::{Caller, Launcher, Services};
pub use shortcut::{Shortcut, ShortcutBody, ShortcutMaker, TextShortcut, WholeShortcut};
pub use strings::find_text;

use m204_values::message::{Code, Fault};

/// Functions on one subject.
pub struct Family {
    pub title: &'static str,
    pub(crate) tables: &'static [&'static [Function]],
}

pub static FAMILIES: &[Family] = &[
    Family { title: "Strings", tables: strings::TABLES },
    Family { title: "Conversions", tables: conversions::TABLES },
    Family { title: "Numbers", tables: numbers::TABLES },
    Family { title: "Dates and times", tables: dates::TABLES },
    Family { title: "Arrays", tables: arrays::TABLES },
    Family { title: "Images", tables: images::TABLES },
    Family { title: "Screens", tables: &[screens::TABLE] },
    Family { title: "$lists", tables: lists::TABLES },
    Family { title: "Files and records", tables: files::TABLES },
    Family { title: "Procedures and input", tables: procedures::TABLES },
    Family { title: "Global variables", tables: globals::TABLES },
    Family { title: "The session", tables: session::TABLES },
    Family { title: "Fast/Unload", tables: &[unloads::TABLE, strings::FUEL_TABLE] },
];

#[derive(Debug)]
pub struct Function {
    /// `$Name`, or for a method `:Name` and for FUEL `#NAME`, and then any synonyms. Programs may use any case.
    pub names: &'static [&'static str],
    /// The parameters. A method's first parameter is its object.
    pub parameters: &'static [Parameter],
    body: Body,
    /// One line for the manual.
    pub summary: &'static str,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub kind: Kind,
    pub required: bool,
    /// Whether the argument must be passed as `name=value`.
    pub is_named: bool,
}

const fn required(name: &'static str, kind: Kind) -> Parameter {
    Parameter { name, kind, required: true, is_named: false }
}

const fn optional(name: &'static str, kind: Kind) -> Parameter {
    Parameter { name, kind, required: false, is_named: false }
}

const fn named(name: &'static str, kind: Kind) -> Parameter {
    Parameter { name, kind, required: false, is_named: true }
}

/// The error of a function that cannot do what it was asked.
fn refusal(text: impl Into<String>) -> Fault {
    Fault::new(Code::Function, text)
}

/// How the compiler converts an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `True` and `False` are 1 and 0.
    Number,
    /// A string of at most 255 bytes. A longer Longstring cancels the request.
    Text,
    /// A string of any length.
    Long,
    /// A string that names an image or an item. `%IMAGE:ITEM` gives `IMAGE:ITEM`, not its value.
    Image,
    /// The place of an image item; a function has at most one. Anything else is taken as a string, for the function to refuse.
    Item,
    /// A whole %variable array, or its name in quotes.
    Array,
    /// A STRING %variable of at least this length, which the function may assign to; or else as `Image`.
    Variable(u8),
    /// A %variable of any type that receives a return code. It is a function's only output argument.
    Status,
}

pub type NumberBody = fn(&Arguments<'_>) -> Result<f64, Fault>;
/// Appends the result to an empty vector.
pub type TextBody = fn(&Arguments<'_>, &mut Vec<u8>) -> Result<(), Fault>;
pub type ImpureNumberBody = fn(&Arguments<'_>, &mut Caller<'_, '_>) -> Result<f64, Fault>;
pub type ImpureTextBody =
    fn(&Arguments<'_>, &mut Caller<'_, '_>, &mut Vec<u8>) -> Result<(), Fault>;

/// An error cancels the request. A body without a [`Caller`] depends on nothing but its arguments,
/// so the compiler may run it. A `Text` result is cut at 255 bytes, and a `Long` one is not.
#[derive(Clone, Copy, Debug)]
pub enum Body {
    Number(NumberBody),
    Text(TextBody),
    Long(TextBody),
    ImpureNumber(ImpureNumberBody),
    ImpureText(ImpureTextBody),
    ImpureLong(ImpureTextBody),
    /// The compiler emits special instructions in place of a call.
    Intrinsic(Intrinsic),
    /// An ordinary body, of a function that the engines treat specially.
    Special(Special, &'static Body),
    /// An ordinary body, of a function whose calls may have shortcuts.
    Shortened(ShortcutMaker, &'static Body),
}

/// What the engines know of a function beyond its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    /// Native code has a fast path for each of these, up to `NextUnloaded`.
    Absolute,
    Greatest,
    Least,
    Index,
    Round,
    Substring,
    NextUnloaded,
    /// It may wait for the user, and reads no record.
    Waits,
    /// It writes a temporary procedure, whose text only a run can tell.
    BuildsProcedure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    CurrentFile,
    CurrentRecord,
    FieldImage,
    Length,
    Remainder,
    Status,
}

impl Family {
    pub fn functions(&self) -> impl Iterator<Item = &'static Function> + use<> {
        self.tables.iter().copied().flatten()
    }
}

impl Function {
    pub fn all() -> impl Iterator<Item = &'static Self> {
        FAMILIES.iter().flat_map(Family::functions)
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|function| function.names.iter().any(|own| own.eq_ignore_ascii_case(name)))
    }

    /// Whether `name` is a `$function` or `:method` of Model 204 that is not supported.
    pub fn is_missing(name: &str) -> bool {
        let lines = include_str!("missing.txt").lines().filter(|line| !line.starts_with('#'));
        lines.flat_map(str::split_whitespace).any(|known| match known.strip_suffix('*') {
            Some(prefix) => {
                name.get(..prefix.len()).is_some_and(|own| own.eq_ignore_ascii_case(prefix))
            }
            None => known.eq_ignore_ascii_case(name),
        })
    }

    pub fn name(&self) -> &'static str {
        self.names[0]
    }

    #[inline]
    pub fn body(&self) -> Body {
        if let Body::Special(_, body) | Body::Shortened(_, body) = self.body {
            *body
        } else {
            self.body
        }
    }

    #[inline]
    pub fn is(&self, wanted: Special) -> bool {
        self.special() == Some(wanted)
    }

    #[inline]
    pub fn special(&self) -> Option<Special> {
        if let Body::Special(special, _) = self.body { Some(special) } else { None }
    }

    pub fn shortcut_maker(&self) -> Option<ShortcutMaker> {
        if let Body::Shortened(maker, _) = self.body { Some(maker) } else { None }
    }

    pub fn is_method(&self) -> bool {
        self.name().starts_with(':')
    }
}

/// Shows the signature, with optional parameters in brackets.
impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (object, parameters) = self.parameters.split_at(self.is_method().into());
        let shown = parameters.iter().map(|parameter| match parameter {
            Parameter { name, required: true, .. } => (*name).to_owned(),
            Parameter { name, is_named, .. } => {
                format!("[{name}{}]", if *is_named { "=" } else { "" })
            }
        });
        write!(f, "{}{}", object.first().map_or("", |object| object.name), self.name())?;
        if parameters.is_empty() {
            Ok(())
        } else {
            write!(f, "({})", shown.collect::<Vec<_>>().join(", "))
        }
    }
}

/// A function as compiled code refers to it. It is stored by name, so the tables' order is free.
/// Its arguments are stored by position, so a new parameter must be optional and go last.
#[derive(Clone, Copy, Debug)]
pub struct FunctionRef(pub &'static Function);
