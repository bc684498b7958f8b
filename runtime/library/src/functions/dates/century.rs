//! The century of a two-digit year.

use std::cell::Cell;

use crate::functions::Environment;

/// The years that the $Sir_ functions and the methods know.
pub(super) const YEARS: std::ops::RangeInclusive<i16> = 1753..=9999;

pub(super) const DEFAULT_SPAN: i64 = -50;

/// The hundred years that two digits can mean. The clock is read only if a date has such a year.
pub(in crate::functions) struct Window<'e> {
    start: Cell<Start>,
    environment: &'e Environment,
}

/// The first year of a window.
#[derive(Clone, Copy)]
enum Start {
    Year(i16),
    /// This many years after the current one.
    Span(i16),
    /// The latest year so far that ends with these two digits.
    Split(i16),
}

impl<'e> Window<'e> {
    #[inline]
    fn new(start: Start, environment: &'e Environment) -> Self {
        Self { start: Cell::new(start), environment }
    }

    #[inline]
    fn first(&self) -> i16 {
        let first = match self.start.get() {
            Start::Year(year) => year,
            Start::Span(span) => self.environment.clock.year() + span,
            Start::Split(split) => (self.environment.clock.year() - split) / 100 * 100 + split,
        };
        self.start.set(Start::Year(first));
        first
    }

    #[inline]
    pub fn year(&self, two_digits: i16) -> i16 {
        let first = self.first();
        first + (two_digits - first).rem_euclid(100)
    }

    /// The first two digits of the window's first year.
    pub fn century(&self) -> i16 {
        self.first() / 100
    }

    /// The window for a CENTSPAN, which is either the first year or its distance from the current year.
    #[inline]
    pub fn of_span(span: i64, environment: &'e Environment) -> Option<Self> {
        match span {
            -99..=99 => Some(Self::new(Start::Span(span as i16), environment)),
            1753..=9900 => Some(Self::new(Start::Year(span as i16), environment)),
            _ => None,
        }
    }

    /// The window for a call's DEFCENT and CENTSPLT, or for the user's parameters if it gives neither.
    #[inline]
    pub fn classic(
        century: Option<i64>,
        split: Option<i64>,
        environment: &'e Environment,
    ) -> Option<Self> {
        let parameters = &environment.parameters.frequent;
        let (century, split) = match (century, split, parameters.century_split) {
            (None, None, None) => (parameters.default_century, None),
            (None, None, split) => (parameters.base_century, split),
            _ => (century, split),
        };
        let start = match (century, split.unwrap_or(0)) {
            (None, split @ 0..=99) => Start::Split(split as i16),
            (Some(century @ 0..=99), split @ 0..=99) => Start::Year((century * 100 + split) as i16),
            _ => return None,
        };
        Some(Self::new(start, environment))
    }

    /// The window for the functions whose years are 19xx until a parameter is reset.
    #[inline]
    pub fn of_parameters(environment: &'e Environment) -> Option<Self> {
        let parameters = &environment.parameters.frequent;
        match parameters.default_century.or(parameters.century_split) {
            Some(_) => Self::classic(None, None, environment),
            None => Some(Self::new(Start::Year(1900), environment)),
        }
    }
}
