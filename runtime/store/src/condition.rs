//! The conditions of a FIND, as data. Every front end builds these, and [`crate::View::find`]
//! evaluates them.

use std::ops::{Bound, RangeBounds};

use super::{Attributes, FieldCode, Set, Value};
use m204_values::collation::Collation;
use m204_values::ebcdic::CodePage;
use m204_values::message::Fault;
use m204_values::number::Decimal;
use m204_values::pattern::Pattern;

/// How deeply conditions may nest, which bounds the stack that evaluating them takes.
pub const MAX_DEPTH: usize = 500;

/// A tree whose nodes refer only to earlier ones; the last is the root. With none, every record
/// is found. Fields, values and sets are indexes that [`Operands`] gives meaning to.
#[derive(Clone, Debug, Default)]
pub struct Condition(pub Vec<Node>);

#[derive(Clone, Debug)]
pub enum Node {
    All(Vec<u32>),
    Any(Vec<u32>),
    Not(u32),
    /// Some occurrence of the field passes the test.
    Field(u32, Test<u32>),
    /// Some occurrence of the field is one of the values in a set.
    FieldIn {
        field: u32,
        set: u32,
    },
    InSet(u32),
    /// FILE$: the record is in the file of that name.
    InFile(u32),
    /// POINT$: the record's number is at least this.
    FromNumber(u32),
}

/// A test of one occurrence, with values of type `V`.
#[derive(Clone, Debug)]
pub enum Test<V> {
    Present,
    Equal(V),
    Like(V),
    Range(Scale, Bound<V>, Bound<V>),
}

/// How the values of a range compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Numeric,
    Character,
    /// Numeric, unless a bound is no number and the field is not a numeric one.
    PreferNumeric,
    /// Character for an ORDERED CHARACTER field, and otherwise as `PreferNumeric`.
    AsField,
}

/// What the indexes in a [`Condition`] stand for.
pub trait Operands {
    fn code_page(&self) -> CodePage;
    /// `None` if this file of a group lacks the field.
    fn field(&self, field: u32, file: usize) -> Option<FieldCode>;
    fn value(&self, value: u32) -> &[u8];
    fn set(&self, set: u32) -> &Set;
}

impl<V> Test<V> {
    pub fn try_map<W, E>(&self, mut convert: impl FnMut(&V) -> Result<W, E>) -> Result<Test<W>, E> {
        let mut bound = |bound: &Bound<V>| match bound {
            Bound::Included(value) => convert(value).map(Bound::Included),
            Bound::Excluded(value) => convert(value).map(Bound::Excluded),
            Bound::Unbounded => Ok(Bound::Unbounded),
        };
        Ok(match self {
            Self::Present => Test::Present,
            Self::Range(scale, low, high) => Test::Range(*scale, bound(low)?, bound(high)?),
            Self::Equal(value) => Test::Equal(convert(value)?),
            Self::Like(pattern) => Test::Like(convert(pattern)?),
        })
    }
}

impl Condition {
    /// Adds a node, and returns its index.
    pub fn push(&mut self, node: Node) -> u32 {
        self.0.push(node);
        self.0.len() as u32 - 1
    }

    /// Whether the tree is well formed, for so many fields, values and sets.
    pub fn is_sound(&self, fields: usize, values: usize, sets: usize) -> bool {
        let below = |index: &u32, count: usize| ((*index as usize) < count).then_some(1);
        let mut depths: Vec<usize> = Vec::new();
        self.0.iter().all(|node| {
            let above = |children: &[u32]| {
                children.iter().try_fold(1, |deepest, &child| {
                    Some(deepest.max(1 + depths.get(child as usize)?))
                })
            };
            let depth = match node {
                Node::All(children) | Node::Any(children) => above(children),
                Node::Not(child) => above(&[*child]),
                Node::Field(field, test) => test
                    .try_map(|value| below(value, values).ok_or(()))
                    .ok()
                    .and(below(field, fields)),
                Node::FieldIn { field, set } => below(field, fields).and(below(set, sets)),
                Node::InSet(set) => below(set, sets),
                Node::InFile(value) | Node::FromNumber(value) => below(value, values),
            };
            depths.extend(depth);
            depth.is_some_and(|depth| depth <= MAX_DEPTH)
        })
    }
}

/// A test made ready for one field.
pub(super) enum Matcher<'a> {
    Nothing,
    Present,
    Like(Pattern),
    Text(&'a [u8]),
    Texts(Bound<&'a [u8]>, Bound<&'a [u8]>),
    Numbers(Bound<f64>, Bound<f64>),
}

impl<'a> Matcher<'a> {
    pub fn new(
        test: Test<&'a [u8]>,
        field: &Attributes,
        code_page: CodePage,
    ) -> Result<Self, Fault> {
        let number = |text: &[u8]| Decimal::parse(text).map(Decimal::to_f64);
        Ok(match test {
            Test::Present => Self::Present,
            Test::Like(pattern) => Self::Like(Pattern::new(pattern, code_page)?),
            Test::Equal(value) => {
                match field.is_numeric().then(|| number(&field.stored_form(value))).flatten() {
                    Some(number) => Self::Numbers(Bound::Included(number), Bound::Included(number)),
                    None => Self::Text(value),
                }
            }
            Test::Range(scale, low, high) => {
                let numbers = Test::Range(scale, low, high).try_map(|text| number(text).ok_or(()));
                let is_character = match scale {
                    Scale::Numeric => false,
                    Scale::Character => true,
                    Scale::AsField if field.order == Some(Collation::Character) => true,
                    Scale::AsField | Scale::PreferNumeric => {
                        numbers.is_err() && !field.is_numeric() && !field.numeric_range
                    }
                };
                match numbers {
                    _ if is_character => Self::Texts(low, high),
                    Ok(Test::Range(_, low, high)) => Self::Numbers(low, high),
                    _ => Self::Nothing,
                }
            }
        })
    }

    pub fn matches(&self, value: Value<'_>) -> bool {
        match self {
            Self::Nothing => false,
            Self::Present => true,
            Self::Like(pattern) => pattern.matches(value.text),
            Self::Text(text) => *text == value.text,
            Self::Texts(low, high) => RangeBounds::<[u8]>::contains(&(*low, *high), value.text),
            Self::Numbers(low, high) => {
                value.number().is_some_and(|number| (*low, *high).contains(&number))
            }
        }
    }
}
