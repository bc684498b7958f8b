//! A user's parameters, as the parameter line, RESET, UTABLE and $ResetN set them.

mod table;

use std::collections::BTreeMap;
use std::sync::Arc;

use table::Rule;

use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault};
use m204_values::variable::{VariableDefaults, VariableType};

/// The settings of CUSTOM that change results here.
#[derive(Clone, Copy)]
pub(crate) enum Custom {
    CenturyIsOptional = 1,
    CenturyIsOmitted = 2,
    WeekBeginsOnMonday = 3,
}

/// 0 is no setting, 1 to 3 are those of [`Custom`], and the rest concern only logins and messages.
const ACCEPTED_SETTINGS: [i64; 10] = [0, 1, 2, 3, 5, 6, 7, 8, 9, 11];

/// The two ways to choose a century, which exclude each other.
pub const CENTURY_RULES: [&str; 2] = ["CENTSPLT", "DEFCENT"];

#[derive(Clone, PartialEq, Eq)]
pub struct Parameters {
    /// Those that have been reset, by name. Clones share the map until one of them changes.
    values: Arc<BTreeMap<String, String>>,
    pub frequent: Frequent,
}

/// The values that loops ask for, already looked up and read.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Frequent {
    pub tab_spacing: usize,
    pub(crate) message_length: usize,
    pub(crate) base_century: Option<i64>,
    pub(crate) default_century: Option<i64>,
    pub(crate) century_split: Option<i64>,
    pub(crate) century_span: Option<i64>,
    /// A bit for each setting of CUSTOM.
    custom: u16,
}

impl Default for Parameters {
    fn default() -> Self {
        let mut parameters = Self { values: Arc::default(), frequent: Frequent::default() };
        parameters.read_frequent();
        parameters
    }
}

impl Parameters {
    /// The value as VIEW shows it; `None` if it has no default and has not been reset.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str).or_else(|| table::default(name))
    }

    pub fn number(&self, name: &str) -> Option<i64> {
        number(self.get(name)?)
    }

    pub(crate) fn is_custom(&self, setting: Custom) -> bool {
        self.frequent.custom >> setting as u8 & 1 != 0
    }

    fn read_frequent(&mut self) {
        let custom = self.get("CUSTOM").and_then(settings).into_iter().flatten();
        self.frequent = Frequent {
            tab_spacing: self.number("TABSP").unwrap_or(1) as usize,
            message_length: self.number("ERRMSGL").unwrap_or(1) as usize,
            base_century: self.number("BASECENT"),
            default_century: self.number("DEFCENT"),
            century_split: self.number("CENTSPLT"),
            century_span: self.number("CENTSPAN"),
            custom: custom.fold(0, |bits, setting| bits | 1 << setting),
        };
    }

    /// The defaults that VTYPE, VLEN and VDP give to %variables.
    pub fn variable_defaults(&self) -> VariableDefaults {
        let [length, places] = ["VLEN", "VDP"].map(|name| self.number(name).unwrap_or(0) as u8);
        let undeclared = match self.get("VTYPE") {
            Some("UNDEFINED") => None,
            Some("FIXED") => Some(VariableType::Fixed { places }),
            Some("FLOAT") => Some(VariableType::Float),
            _ => Some(VariableType::String { length, places: Some(places) }),
        };
        VariableDefaults { undeclared, length, places }
    }

    /// Gives a parameter a value as a command spells it. A relative value starts from the present
    /// one, or from `otherwise` if there is none.
    pub fn reset(
        &mut self,
        name: &str,
        given: &str,
        otherwise: Option<&str>,
        code_page: CodePage,
    ) -> Result<(), Fault> {
        let value = checked(name, given, self.get(name).or(otherwise), code_page)?;
        let values = Arc::make_mut(&mut self.values);
        if CENTURY_RULES.contains(&name) {
            values.retain(|name, _| name != "BASECENT" && !CENTURY_RULES.contains(&name.as_str()));
        }
        values.insert(name.to_owned(), value);
        self.read_frequent();
        Ok(())
    }
}

/// Whether a request can give the parameter a number.
pub(crate) fn is_numeric(name: &str) -> bool {
    matches!(rule(name), Ok(Rule::Number(..) | Rule::Any | Rule::DefaultOnly))
}

fn rule(name: &str) -> Result<Rule, Fault> {
    let found = table::all().find(|(own, ..)| *own == name);
    found.map(|(_, rule, _)| rule).ok_or_else(|| {
        let text = format!("the parameter {name} is unknown, or not supported yet");
        Fault::new(Code::NotSupported, text).suggesting(name, table::all().map(|(name, ..)| name))
    })
}

/// Validates the value `given` for a parameter whose value is `present`, and returns what to store.
pub fn checked(
    name: &str,
    given: &str,
    present: Option<&str>,
    code_page: CodePage,
) -> Result<String, Fault> {
    let invalid = |what: &str, value: &str| {
        Fault::new(Code::Syntax, format!("{name} is {what}, not {value}"))
    };
    let unsupported = |value: &str| Fault::not_supported(format_args!("{name}={value}"));
    let absolute = || match relative(given) {
        None => Ok(given.to_owned()),
        Some(change) => present
            .map_or(Some(0), number)
            .and_then(change)
            .map(|value| value.to_string())
            .ok_or_else(|| invalid("no number that can be changed by this much", given)),
    };
    match rule(name)? {
        Rule::Any => absolute(),
        Rule::Number(least, most) => {
            let value = absolute()?;
            number(&value)
                .filter(|number| (least..=most).contains(number))
                .map(|number| number.to_string())
                .ok_or_else(|| invalid(&format!("from {least} to {most}"), &value))
        }
        Rule::Word(words) => match unquoted(given) {
            word if words.contains(&word) => Ok(word.to_owned()),
            _ => Err(invalid(&format!("one of {}", words.join(", ")), given)),
        },
        Rule::LineEnd => line_end(given, code_page)
            .map(String::from)
            .ok_or_else(|| invalid("one sign, as in C';' or X'5E'", given)),
        Rule::Settings => {
            let all = settings(given)
                .ok_or_else(|| invalid("a number, or numbers in parentheses", given))?;
            match all.iter().find(|setting| !ACCEPTED_SETTINGS.contains(setting)) {
                Some(setting) => Err(unsupported(&setting.to_string())),
                None => {
                    let list = all.iter().map(i64::to_string).collect::<Vec<_>>().join(",");
                    Ok(if all.len() == 1 { list } else { format!("({list})") })
                }
            }
        }
        Rule::DefaultOnly => {
            let value = absolute()?;
            let value = number(&value).map_or(unquoted(&value).to_owned(), |own| own.to_string());
            table::default(name)
                .filter(|default| *default == value)
                .map(String::from)
                .ok_or_else(|| unsupported(given))
        }
        Rule::ViewOnly => {
            Err(Fault::new(Code::Misplaced, format!("the parameter {name} cannot be reset")))
        }
    }
}

/// The number that a value spells, in decimal or as `X'24'`.
pub fn number(value: &str) -> Option<i64> {
    match between(value, "X'", "'") {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => value.parse().ok(),
    }
}

/// The change that a number with a final `+`, `-` or `%` stands for.
pub fn relative(value: &str) -> Option<impl FnOnce(i64) -> Option<i64> + use<>> {
    let sign = value.chars().next_back().filter(|sign| "+-%".contains(*sign))?;
    let amount = number(&value[..value.len() - 1])?;
    Some(move |present: i64| match sign {
        '+' => present.checked_add(amount),
        '-' => present.checked_sub(amount),
        _ => Some(present.checked_mul(amount)? / 100),
    })
}

fn between<'a>(value: &'a str, opening: &str, closing: &str) -> Option<&'a str> {
    value.strip_prefix(opening)?.strip_suffix(closing)
}

fn unquoted(value: &str) -> &str {
    between(value, "C'", "'").or_else(|| between(value, "'", "'")).unwrap_or(value)
}

fn settings(value: &str) -> Option<Vec<i64>> {
    let list = between(value, "(", ")").unwrap_or(value);
    list.split([',', ' ']).filter(|setting| !setting.is_empty()).map(number).collect()
}

fn line_end(value: &str, code_page: CodePage) -> Option<char> {
    let character = match between(value, "X'", "'") {
        Some(digits) => code_page.decode_byte(u8::from_str_radix(digits, 16).ok()?),
        None => unquoted(value).parse().ok()?,
    };
    (!character.is_alphanumeric() && !" '".contains(character)).then_some(character)
}
