//! What a date function does about an error, besides returning its error value.

use crate::functions::Kind::Text;
use crate::functions::{Arguments, Body, Caller, Function, optional, refusal};
use crate::state::request::OnError;
use m204_values::message::Fault;

pub(super) const TABLE: &[Function] = &[Function {
    names: &["$Sir_Date_Err"],
    parameters: &[optional("errors", Text)],
    body: Body::ImpureText(set_default),
    summary: "What the request's date functions do by default about an error: OFF, CANCEL, REPORT or IGNORE. It is then set to any word given.",
}];

impl OnError {
    const WORDS: [(&str, Self); 4] = [
        ("OFF", Self::Off),
        ("CANCEL", Self::Cancel),
        ("REPORT", Self::Report),
        ("IGNORE", Self::Ignore),
    ];

    fn named(word: &str) -> Option<Self> {
        Self::WORDS.iter().find(|(own, _)| *own == word).map(|&(_, action)| action)
    }

    /// What the argument at `position` asks for, or else the request's default.
    pub(super) fn asked(
        arguments: &Arguments<'_>,
        position: usize,
        caller: &Caller<'_, '_>,
    ) -> Self {
        let words = arguments.word(position);
        words.split_whitespace().find_map(Self::named).unwrap_or(caller.request.on_date_error)
    }

    /// Passes a result on. An error that does not cancel the request gives `None`.
    pub(super) fn handle<T>(
        self,
        result: Result<T, Fault>,
        arguments: &Arguments<'_>,
    ) -> Result<Option<T>, Fault> {
        match (result, self) {
            (Ok(value), _) => return Ok(Some(value)),
            (Err(fault), Self::Cancel) => return Err(fault),
            (Err(fault), Self::Report) => arguments.warn(fault),
            (Err(_), Self::Off | Self::Ignore) => {}
        }
        Ok(None)
    }
}

fn set_default(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let (word, default) = (arguments.word(0), &mut caller.request.on_date_error);
    arguments.code_page.encode_lossy_onto(OnError::WORDS[*default as usize].0, out);
    if !word.is_empty() {
        *default = OnError::named(&word).ok_or_else(|| {
            refusal(format!("$Sir_Date_Err takes OFF, CANCEL, REPORT or IGNORE, not {word}"))
        })?;
    }
    Ok(())
}
