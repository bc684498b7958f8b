//! Checking a request for a report on a whole code base: all that can be told of it, whatever its
//! errors, and no code.

mod excuses;

use std::ops::Range;

use m204_runtime::message::{Code, Fault, Location, Message, Severity};
use m204_runtime::store::FileName;

pub use excuses::Excuse;

use crate::job::{Ending, Request};
use crate::source::{Line, Span};
use crate::syntax::ast::{
    BlockKind, Control, DatasetStatement, ExpressionKind, Leftover, RoutineStatement, Statement,
    StatementKind,
};
use crate::{Continuation, Diagnostics, Dictionary, check, syntax};
use excuses::Excuses;

/// Stands for the name of a file that only a run can tell.
pub const UNKNOWN_FILE: &str = "@";

/// What a statement does with a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    Update,
    Find,
    /// IN ORDER BY, which the index serves.
    Order,
    Sort,
    /// `$Field_Image` moves it to an item.
    Image,
    Read,
}

impl Use {
    /// Which an INVISIBLE field does not allow.
    pub(crate) fn needs_value(self) -> bool {
        matches!(self, Self::Sort | Self::Image | Self::Read)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    Field(String),
    /// The field name variable or $function that chooses fields when the request runs.
    Variable(String),
    /// The statement or $function that takes a record whole.
    Record(&'static str),
}

pub struct Mention<Place = Location> {
    /// Empty if the statement's records are not known.
    pub files: Vec<FileName>,
    pub subject: Subject,
    pub usage: Use,
    pub place: Place,
}

pub struct Call {
    pub subroutine: String,
    /// The subroutine that the CALL is in.
    pub within: Option<String>,
    pub place: Location,
    pub definition: Option<Location>,
}

pub struct Survey {
    pub beginning: Location,
    pub ending: Location,
    pub messages: Vec<(Message, Option<Excuse>)>,
    pub mentions: Vec<Mention>,
    pub calls: Vec<Call>,
    /// The lines that have a dummy string outside quotes.
    pub unsettled: Vec<Location>,
    /// Whether it may take the lines after it for its input.
    pub reads_input: bool,
    /// Given in spite of any errors, so that they are not also those of the next request.
    pub continuation: Option<Continuation>,
}

/// A request `is_fragment` if it stands for statements whose surroundings are not known.
pub fn survey(
    written: &Request,
    dictionary: &dyn Dictionary,
    previous: Option<&Continuation>,
    is_fragment: bool,
) -> Survey {
    let written = if is_fragment { &enclose(written) } else { written };
    let request = &written.with_lines(written.lines.iter().map(fill_dummy_strings).collect());
    let mut diagnostics = Diagnostics { mentions: Some(Vec::new()), ..Diagnostics::default() };
    let statements = syntax::parse_request(request, &mut diagnostics);
    let state = check::check(&statements, request, dictionary, previous, &mut diagnostics);

    let Diagnostics { told: diagnostics, mentions, .. } = diagnostics;
    let lacks_start = is_fragment || (request.is_continuation() && previous.is_none());
    let excuses = Excuses::new(written, &statements, &diagnostics, lacks_start);
    let messages = diagnostics.into_iter().map(|(severity, diagnostic)| {
        let excuse = excuses.of(&diagnostic).filter(|_| severity == Severity::Error);
        (Message::new(severity, diagnostic.fault, Some(request.locate(diagnostic.span))), excuse)
    });
    let mentions = mentions.into_iter().flatten().filter_map(|mention| {
        let Mention { files, mut subject, usage, place } = mention;
        if let Some(text) = excuses.text_with_dummy_string(place) {
            subject = Subject::Variable(text.to_owned());
        } else if files.is_empty() && excuses.is_tainted(place) {
            return None;
        }
        Some(Mention { files, subject, usage, place: request.locate(place) })
    });
    let unsettled = (0..written.lines.len()).filter(|&line| excuses.is_unsettled(line));
    Survey {
        beginning: request.beginning(),
        ending: request.locate(request.scanner(request.lines.len() - 1).here()),
        messages: messages.collect(),
        mentions: mentions.collect(),
        calls: calls(&statements, request),
        unsettled: unsettled.map(|line| request.locate(request.scanner(line).here())).collect(),
        reads_input: statements.iter().any(reads_terminal)
            || request.lines.iter().any(|line| line.text.to_ascii_uppercase().contains("$READ")),
        continuation: (request.ending == Some(Ending::More)).then_some(state),
    }
}

fn reads_terminal(statement: &Statement) -> bool {
    matches!(&statement.kind, StatementKind::Dataset(DatasetStatement::Read { name, .. })
        if matches!(&name.kind, ExpressionKind::String(name) if name == "TERMINAL"))
}

fn calls(statements: &[Statement], request: &Request) -> Vec<Call> {
    // A simple subroutine is known only in the complex one that it is in, which is its scope.
    let (mut open, mut defined, mut made) = (Vec::<(&str, &str)>::new(), Vec::new(), Vec::new());
    for statement in statements {
        let (within, scope) = open.last().copied().unwrap_or_default();
        match &statement.kind {
            StatementKind::Routine(RoutineStatement::Subroutine { name, parameters: None }) => {
                defined.push((name, scope));
                open.push((&name.text, scope));
            }
            StatementKind::Routine(RoutineStatement::Subroutine { name, .. })
            | StatementKind::Malformed(Leftover::Defines(name)) => {
                defined.push((name, ""));
                open.push((&name.text, &name.text));
            }
            StatementKind::Control(Control::End(BlockKind::Subroutine)) => drop(open.pop()),
            StatementKind::Routine(RoutineStatement::Call { name, .. }) => {
                made.push((name, within, scope))
            }
            _ => {}
        }
    }
    let calls = made.into_iter().map(|(name, within, scope)| {
        let find =
            |scope| defined.iter().find(|(known, own)| known.text == name.text && *own == scope);
        Call {
            subroutine: name.text.clone(),
            within: (!within.is_empty()).then(|| within.to_owned()),
            place: request.locate(name.span),
            definition: find(scope).or_else(|| find("")).map(|(name, _)| request.locate(name.span)),
        }
    });
    calls.collect()
}

const IMAGE_BLOCK: [&str; 2] = ["IMAGE FRAGMENT", "END IMAGE"];
/// The blocks whose lines are no statements, and of which a fragment may be the inside.
const BLOCKS: [[&str; 2]; 4] = [
    IMAGE_BLOCK,
    ["SCREEN FRAGMENT", "END SCREEN"],
    ["STORE RECORD", "END STORE"],
    ["FRAGMENT: FIND ALL RECORDS", "END FIND"],
];

fn within(fragment: &Request, block: [&str; 2]) -> Request {
    let mut lines = fragment.lines.clone();
    let [opening, closing] = block.map(|text| {
        let mut line = lines[0].clone();
        line.text = text.to_owned();
        line
    });
    lines.insert(1, opening);
    lines.push(closing);
    fragment.with_lines(lines)
}

/// The indexes of the lines that do not parse.
fn malformed_lines(request: &Request) -> Vec<usize> {
    let mut diagnostics = Diagnostics::default();
    syntax::parse_request(request, &mut diagnostics);
    let is_malformed = |fault: &Fault| fault.code() == Code::Syntax;
    let errors = diagnostics.told.iter().filter(|(_, error)| is_malformed(&error.fault));
    let mut lines: Vec<_> = errors.map(|(_, error)| error.span.line as usize).collect();
    lines.dedup();
    lines.retain(|&line| line > 0);
    lines
}

/// The fragment inside the block that suits it, unless it reads as statements.
fn enclose(fragment: &Request) -> Request {
    let mut best = (malformed_lines(fragment).len(), fragment.with_lines(fragment.lines.clone()));
    // Nearly any line passes for a condition or a field, so a block needs all to be no statements.
    if best.0 * 2 >= fragment.lines.len() {
        for block in BLOCKS {
            let enclosed = within(fragment, block);
            let errors = malformed_lines(&enclosed).len();
            if errors < best.0 && (errors == 0 || block == IMAGE_BLOCK) {
                best = (errors, enclosed);
            }
        }
    }
    best.1
}

/// How many lines are neither statements, or meant to be, nor the items of an image.
pub(crate) fn count_malformed_lines(fragment: &Request) -> usize {
    let count = |request: &Request| {
        let is_foreign = |&line: &usize| {
            let text = &request.lines[line].text;
            !text.starts_with('%') && dummy_strings(text).next().is_none()
        };
        malformed_lines(request).into_iter().filter(is_foreign).count()
    };
    count(fragment).min(count(&within(fragment, IMAGE_BLOCK)))
}

/// Where the dummy strings in a text are.
pub fn dummy_strings(text: &str) -> impl Iterator<Item = Range<usize>> {
    text.match_indices('?').filter_map(|(at, _)| {
        let name =
            m204_runtime::procedure::leading_name(text[at + 1..].strip_prefix(['?', '$', '&'])?);
        (!name.is_empty()).then(|| at..at + 2 + name.len())
    })
}

/// Replaces a part of a line with something shorter, and keeps the columns of the rest.
pub(crate) fn overwrite(text: &mut String, part: Range<usize>, with: &str) {
    let blanks = " ".repeat(part.len() - with.len());
    text.replace_range(part, &format!("{with}{blanks}"));
}

/// A dummy string that is a word of its own is most often a value. With a number in its place, the
/// rest of its statement can be checked.
fn fill_dummy_strings(written: &Line) -> Line {
    let (mut line, text) = (written.clone(), &written.text);
    let is_edge = |next: Option<char>| next.is_none_or(|next| " \t(),=<>+-*/".contains(next));
    for dummy in excuses::unquoted_dummy_strings(text) {
        if is_edge(text[..dummy.start].chars().next_back())
            && is_edge(text[dummy.end..].chars().next())
        {
            overwrite(&mut line.text, dummy, "1");
        }
    }
    line
}

impl Span {
    fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}
