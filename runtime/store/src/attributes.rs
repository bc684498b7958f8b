//! The attributes of a field.

use std::borrow::Cow;
use std::collections::BTreeMap;

use m204_values::collation::Collation;
use m204_values::number::Decimal;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Attributes {
    pub key: bool,
    /// ORDERED CHARACTER or ORDERED NUMERIC.
    pub order: Option<Collation>,
    pub numeric_range: bool,
    pub for_each_value: bool,
    pub representation: Representation,
    pub coded: bool,
    pub invisible: bool,
    pub unique: bool,
    pub at_most_one: bool,
    pub occurs: Option<u8>,
    pub length: Option<u8>,
    pub update_at_end: bool,
    /// Whether this is the sort key or hash key of its file.
    pub is_file_key: bool,
    /// Attributes such as SPLITPCT, which mean nothing here and are only kept.
    pub tuning: BTreeMap<String, String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Representation {
    #[default]
    String,
    /// Saves space on the mainframe, and reads back exactly as it was stored.
    Binary,
    Float,
}

/// One attribute, as DEFINE and REDEFINE give it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Attribute {
    Key(bool),
    Order(Option<Collation>),
    NumericRange(bool),
    ForEachValue(bool),
    Representation(Representation),
    Coded(bool),
    Invisible(bool),
    Unique(bool),
    AtMostOne(bool),
    UpdateAtEnd(bool),
    Occurs(u8),
    Length(u8),
    Tuning(String, String),
}

impl Attribute {
    /// The attributes without a value, each with its spellings: the full one first and the shortest last.
    pub const SPELLINGS: &[(Self, &[&str])] = &[
        (Self::Key(true), &["KEY"]),
        (Self::Key(false), &["NON-KEY", "NKEY"]),
        (
            Self::Order(Some(Collation::Numeric)),
            &["ORDERED NUMERIC", "ORDERED NUM", "ORD NUMERIC", "ORD NUM"],
        ),
        (
            Self::Order(Some(Collation::Character)),
            &["ORDERED CHARACTER", "ORDERED CHAR", "ORD CHARACTER", "ORDERED", "ORD", "ORD CHAR"],
        ),
        (Self::Order(None), &["NON-ORDERED", "NORD"]),
        (Self::NumericRange(true), &["NUMERIC RANGE", "NUM RANGE", "RANGE", "NR"]),
        (Self::NumericRange(false), &["NON-RANGE", "NNR"]),
        (Self::ForEachValue(true), &["FRV", "FOR EACH VALUE", "FRV"]),
        (Self::ForEachValue(false), &["NON-FRV", "NFRV"]),
        (Self::Representation(Representation::String), &["STRING", "STR"]),
        (Self::Representation(Representation::Binary), &["BINARY", "BIN"]),
        (Self::Representation(Representation::Float), &["FLOAT", "FLT"]),
        (Self::Coded(true), &["CODED", "COD"]),
        (Self::Coded(false), &["NON-CODED", "NCOD"]),
        (Self::Invisible(true), &["INVISIBLE", "INVIS", "INV"]),
        (Self::Invisible(false), &["VISIBLE", "VIS"]),
        (Self::Unique(true), &["UNIQUE", "UNIQ", "UNQ"]),
        (Self::Unique(false), &["NON-UNIQUE", "NUNIQ", "NUNQ"]),
        (Self::AtMostOne(true), &["AT-MOST-ONE", "ONE"]),
        (Self::AtMostOne(false), &["REPEATABLE", "REPT"]),
        (Self::UpdateAtEnd(true), &["UPDATE AT END", "UPD AT END", "UE"]),
        (Self::UpdateAtEnd(false), &["UPDATE IN PLACE", "UPD IN PLACE", "UP"]),
    ];

    /// Whether the two cannot be given together.
    pub fn opposes(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
            && self != other
            && !matches!(self, Self::Tuning(..))
    }
}

impl Attributes {
    pub fn set(&mut self, attribute: &Attribute) {
        match *attribute {
            Attribute::Key(value) => self.key = value,
            Attribute::Order(value) => self.order = value,
            Attribute::NumericRange(value) => self.numeric_range = value,
            Attribute::ForEachValue(value) => self.for_each_value = value,
            Attribute::Representation(value) => self.representation = value,
            Attribute::Coded(value) => self.coded = value,
            Attribute::Invisible(value) => self.invisible = value,
            Attribute::Unique(value) => self.unique = value,
            Attribute::AtMostOne(value) => self.at_most_one = value,
            Attribute::UpdateAtEnd(value) => self.update_at_end = value,
            Attribute::Occurs(value) => self.occurs = Some(value),
            Attribute::Length(value) => self.length = Some(value),
            Attribute::Tuning(ref name, ref value) => {
                drop(self.tuning.insert(name.clone(), value.clone()))
            }
        }
    }

    /// The rule that this combination breaks, if any.
    pub fn broken_rule(&self) -> Option<&'static str> {
        let is_float = self.representation == Representation::Float;
        let rules = [
            (
                self.invisible && !(self.key || self.order.is_some() || self.numeric_range),
                "INVISIBLE needs KEY, ORDERED or NUMERIC RANGE",
            ),
            (
                self.invisible && (self.occurs.is_some() || self.is_file_key),
                "a field with OCCURS, or a file's key, cannot be INVISIBLE",
            ),
            (
                is_float && !matches!(self.length, None | Some(4 | 8 | 16)),
                "the LENGTH of a FLOAT field is 4, 8 or 16",
            ),
            (
                !is_float && self.length.is_some() && self.occurs.is_none(),
                "LENGTH needs FLOAT or OCCURS",
            ),
            (
                self.most_occurrences() == 1 && self.occurs.is_some_and(|count| count > 1),
                "this field cannot repeat, so it can only have OCCURS 1",
            ),
        ];
        rules.into_iter().find_map(|(is_broken, rule)| is_broken.then_some(rule))
    }

    /// The attributes that are not defaults, as DEFINE FIELD takes them.
    pub fn describe(&self, abbreviated: bool) -> Vec<String> {
        let has = |attributes: &Self, attribute| {
            let mut changed = attributes.clone();
            changed.set(attribute);
            changed == *attributes
        };
        let given = Attribute::SPELLINGS
            .iter()
            .filter(|(attribute, _)| has(self, attribute) && !has(&Self::default(), attribute));
        let words = given.map(|(_, spellings)| {
            spellings[if abbreviated { spellings.len() - 1 } else { 0 }].to_owned()
        });
        let counts = [(["OCCURS", "OCC"], self.occurs), (["LENGTH", "LEN"], self.length)];
        let counts = counts.into_iter().filter_map(|(names, count)| {
            Some(format!("{} {}", names[usize::from(abbreviated)], count?))
        });
        let tuning =
            self.tuning.iter().map(|(name, value)| format!("{name} {value}").trim_end().to_owned());
        words.chain(counts).chain(tuning).collect()
    }

    /// Whether values that spell the same number are the same value.
    pub fn is_numeric(&self) -> bool {
        self.representation == Representation::Float || self.order == Some(Collation::Numeric)
    }

    /// How the field sorts unless a statement says otherwise.
    pub fn collation(&self) -> Collation {
        let by_type = if self.representation == Representation::String {
            Collation::Character
        } else {
            Collation::Numeric
        };
        self.order.unwrap_or(by_type)
    }

    /// Whether an index has every value.
    pub fn is_indexed(&self) -> bool {
        self.key || self.order.is_some() || self.for_each_value || self.unique || self.is_file_key
    }

    /// Whether the field has an index of any kind.
    #[inline]
    pub fn has_keys(&self) -> bool {
        self.is_indexed() || self.numeric_range
    }

    /// Whether an index has every value that is a number, by that number.
    pub fn has_number_index(&self) -> bool {
        self.numeric_range || (self.is_numeric() && self.is_indexed())
    }

    /// How many occurrences a record may have.
    pub fn most_occurrences(&self) -> usize {
        if self.at_most_one || self.numeric_range || self.is_file_key {
            1
        } else {
            self.occurs.map_or(usize::MAX, usize::from)
        }
    }

    /// Whether the field keeps a place at the start of each record.
    pub fn is_preallocated(&self) -> bool {
        self.occurs.is_some() || self.is_file_key
    }

    /// The form in which `value` is stored. A FLOAT field keeps a number, not its spelling.
    #[inline]
    pub fn stored_form<'a>(&self, value: &'a [u8]) -> Cow<'a, [u8]> {
        const SHORT_DIGITS: u32 = 6;
        if self.representation != Representation::Float {
            return Cow::Borrowed(value);
        }
        let number = Decimal::parse(value).map(|number| {
            if self.length == Some(4) { number.with_digits(SHORT_DIGITS) } else { number }
        });
        number.map_or(Cow::Borrowed(value), |number| Cow::Owned(number.to_text(None).to_vec()))
    }
}
