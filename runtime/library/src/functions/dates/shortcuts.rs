//! The [`Shortcut`]s of the date functions.

use jiff::civil::DateTime;
use m204_values::text::Text;

use super::century::{DEFAULT_SPAN, Window, YEARS};
use super::classic::{days, subtrahend};
use super::format::{Dialect, Format, Part, Style, Token};
use super::reading::Matching;
use super::{add_days, day_number};
use crate::functions::{Arguments, Environment, Shortcut};
use crate::parameters::Custom;

/// A family of functions, with the arguments by which a call chooses its century.
#[derive(Clone, Copy)]
pub(super) enum Family {
    /// The classic functions that go by the parameters alone.
    Parameters,
    Classic {
        century: Option<i64>,
        split: Option<i64>,
    },
    Sirius {
        span: Option<i64>,
    },
    Method {
        span: Option<i64>,
    },
}

impl Family {
    /// The classic functions that have DEFCENT at `position`, and CENTSPLT after it.
    pub fn classic(arguments: &Arguments<'_>, position: usize) -> Self {
        Self::Classic { century: arguments.whole(position), split: arguments.whole(position + 1) }
    }

    pub fn sirius(arguments: &Arguments<'_>, position: usize) -> Self {
        Self::Sirius { span: arguments.whole(position) }
    }

    pub fn method(arguments: &Arguments<'_>, position: usize) -> Self {
        Self::Method { span: arguments.whole(position) }
    }

    fn is_classic(self) -> bool {
        matches!(self, Self::Parameters | Self::Classic { .. })
    }

    #[inline(always)]
    fn window(self, environment: &Environment) -> Option<Window<'_>> {
        match self {
            Self::Parameters => Window::of_parameters(environment),
            Self::Classic { century, split } => Window::classic(century, split, environment),
            Self::Sirius { span } => Window::of_span(span.unwrap_or(DEFAULT_SPAN), environment),
            Self::Method { span } => {
                Window::of_span(span.or(environment.parameters.frequent.century_span)?, environment)
            }
        }
    }
}

/// A call's format.
struct Form {
    format: Format,
    family: Family,
    first_year: i16,
    /// Whether the format has YY or CYY, whose meanings depend on the parameters and the clock.
    is_changeable: bool,
}

impl Form {
    fn at(position: usize, family: Family, arguments: &Arguments<'_>) -> Option<Self> {
        let (dialect, first_year) = if family.is_classic() {
            (Dialect::Classic, 1)
        } else {
            (Dialect::Sirius, *YEARS.start())
        };
        let format = dialect.parse(arguments.text(position), arguments.code_page)?;
        let is_changeable = format.has(Part::Year)
            && !format.tokens.contains(&Token::Field(Part::Year, Style::Digits(4)));
        // A date with a full year needs no window, but a wrong argument for one is still an error.
        family.window(&Environment::default())?;
        Some(Self { format, family, first_year, is_changeable })
    }

    /// What a strict match reads. A loose one may read the same text in another way, unless the format is plain.
    #[inline(always)]
    fn read(&self, text: &Text, environment: &Environment) -> Option<DateTime> {
        let full_year =
            |digits| self.family.window(environment).map_or(0, |window| window.year(digits));
        let moment = match &self.format.plain {
            Some(plain) => plain.read(text.padded(), text.len(), full_year),
            None => self.read_any(text, environment),
        };
        moment.filter(|moment| moment.year() >= self.first_year)
    }

    #[inline(never)]
    fn read_any(&self, text: &Text, environment: &Environment) -> Option<DateTime> {
        self.format.read(text, &self.family.window(environment)?, Matching::Strict)
    }

    /// Whether a method can read dates at all, which CENTSPAN may prevent.
    #[inline]
    fn is_usable(&self, environment: &Environment) -> bool {
        !matches!(self.family, Family::Method { .. }) || self.family.window(environment).is_some()
    }

    #[inline]
    fn write(&self, moment: DateTime, environment: &Environment, out: &mut Text) -> Option<()> {
        let may_differ =
            self.is_changeable && environment.parameters.is_custom(Custom::CenturyIsOmitted);
        if may_differ || moment.year() < self.first_year {
            None
        } else {
            self.format.write(moment, out)
        }
    }
}

pub(super) fn difference(arguments: &Arguments<'_>, family: Family) -> Option<Shortcut> {
    let [later, earlier] = [(0, 1), subtrahend(arguments)].map(|(format, date)| {
        let form = Form::at(format, family, arguments)?;
        let constant =
            Some(arguments.text(date)).filter(|text| !text.is_empty() && !form.is_changeable);
        let known = constant.and_then(|text| form.read(&text.into(), &Environment::default()));
        Some((date, form, known.map(|moment| day_number(moment.date()))))
    });
    let ((first, later, later_day), (second, earlier, earlier_day)) = (later?, earlier?);
    Some(Shortcut::whole([first, second], move |first, second, environment| {
        let later = match later_day {
            Some(day) => day,
            None => day_number(later.read(first, environment)?.date()),
        };
        Some(match earlier_day {
            Some(day) => later - day,
            None => later - day_number(earlier.read(second, environment)?.date()),
        })
    }))
}

pub(super) fn check(arguments: &Arguments<'_>, family: Family) -> Option<Shortcut> {
    let form = Form::at(0, family, arguments)?;
    Some(Shortcut::whole([1, 1], move |date, _, environment| {
        form.read(date, environment).map(|_| 1)
    }))
}

pub(super) fn change(arguments: &Arguments<'_>, family: Family) -> Option<Shortcut> {
    let form = Form::at(0, family, arguments)?;
    Some(Shortcut::text([1, 2], move |date, count, environment, out| {
        form.write(add_days(form.read(date, environment)?, days(count)?)?, environment, out)
    }))
}

pub(super) fn convert(arguments: &Arguments<'_>, family: Family) -> Option<Shortcut> {
    let (from, to) = (Form::at(0, family, arguments)?, Form::at(1, family, arguments)?);
    Some(Shortcut::text([2, 2], move |date, _, environment, out| {
        to.write(from.read(date, environment)?, environment, out)
    }))
}

/// For the functions that turn a date into a number, and match loosely.
pub(super) fn count<const PER_DAY: i64>(
    arguments: &Arguments<'_>,
    family: Family,
) -> Option<Shortcut> {
    let form = Form::at(1, family, arguments).filter(|form| form.format.plain.is_some())?;
    Some(Shortcut::whole([0, 0], move |date, _, environment| {
        let moment = form.read(date, environment).filter(|_| form.is_usable(environment))?;
        Some(super::sirius::count(moment, PER_DAY))
    }))
}
