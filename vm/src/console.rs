//! Where a job's output and messages go.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use m204_compiler::job::MessageControl;
use m204_host::dataset::Writer;
use m204_store::procedure::{Placement, Temporaries};
use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault, Includes, Location, Message, Severity};

/// Receives what a job prints, and its messages.
pub trait Console {
    /// One line of output, without its line end. An error ends the job.
    fn print(&mut self, line: &str) -> io::Result<()>;

    /// A message of any severity, informational ones included.
    fn message(&mut self, message: &Message);

    /// A line of the report of [`Region::unload`](crate::Region::unload). By default it is an
    /// informational message.
    fn report(&mut self, line: &str) {
        self.message(&Message::new(Severity::Information, Fault::new(Code::Notice, line), None));
    }

    /// Called before each commit, so that no update outlives the output that led up to it.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// A line from the user, asked for when the job's own have run out. The prompt is empty for
    /// a command or statement. `None`, the default, ends the input.
    fn read_line(&mut self, _prompt: &str) -> Option<String> {
        None
    }

    /// Like [`Self::read_line`], for a line that must not be shown or remembered.
    fn read_hidden_line(&mut self, _prompt: &str) -> Option<String> {
        None
    }
}

/// A console that keeps everything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transcript {
    /// The printed lines, each with a line feed.
    pub output: String,
    /// The messages, in order.
    pub messages: Vec<Message>,
}

impl Console for Transcript {
    fn print(&mut self, line: &str) -> io::Result<()> {
        self.output.push_str(line);
        self.output.push('\n');
        Ok(())
    }

    fn message(&mut self, message: &Message) {
        self.messages.push(message.clone());
    }
}

/// The output that USE PROC collects for a temporary procedure.
pub(crate) struct Capture {
    pub depth: usize,
    pub placement: Placement,
    pub lines: Vec<Arc<str>>,
}

impl Capture {
    fn push(&mut self, line: &str) -> Result<(), Fault> {
        Temporaries::require_room(self.lines.len() + 1).map(|()| self.lines.push(line.into()))
    }
}

pub(crate) enum Redirection {
    Dataset(Writer),
    Procedure(Capture),
}

/// The settings of MSGCTL, keyed by message number.
pub(crate) type MessageControls = BTreeMap<String, MessageControl>;

/// A console, and what the job has told it so far.
pub(crate) struct Output<'a> {
    console: &'a mut dyn Console,
    /// Where USE has sent the output.
    redirection: Option<Redirection>,
    /// Output of USE PROC that is complete and not yet saved.
    capture: Option<Capture>,
    is_page_new: bool,
    /// The latest line as Unicode. Its buffer is reused.
    line: String,
    pub controls: MessageControls,
    /// For a request that was read or compiled earlier: the includes that led to it then, and those
    /// that messages are to name in their place.
    pub includers: Option<(Includes, Includes)>,
    /// The highest return code so far.
    pub return_code: u8,
    /// Whether printing has failed, after which the job cannot go on.
    pub is_broken: bool,
}

impl<'a> Output<'a> {
    pub fn new(console: &'a mut dyn Console) -> Self {
        Self {
            console,
            redirection: None,
            capture: None,
            is_page_new: false,
            line: String::new(),
            controls: MessageControls::new(),
            includers: None,
            return_code: 0,
            is_broken: false,
        }
    }

    pub fn print(&mut self, line: &[u8], code_page: CodePage) -> Result<(), Fault> {
        match &mut self.redirection {
            Some(Redirection::Dataset(writer)) => {
                return writer.print(line, std::mem::take(&mut self.is_page_new));
            }
            Some(Redirection::Procedure(capture)) => return capture.push(&code_page.decode(line)),
            None => {}
        }
        code_page.decode_into(line, &mut self.line);
        let outcome = self.console.print(&self.line);
        self.check(outcome)
    }

    pub fn report_line(&mut self, line: &str) {
        self.console.report(line);
    }

    /// Prints to the console, even if USE has redirected the output.
    pub fn print_unicode(&mut self, line: &str) -> Result<(), Fault> {
        let outcome = self.console.print(line);
        self.check(outcome)
    }

    /// Prints Unicode text. It must fit the code page only if it goes to a data set.
    pub fn print_text(&mut self, line: &str, code_page: CodePage) -> Result<(), Fault> {
        match &mut self.redirection {
            None => self.print_unicode(line),
            Some(Redirection::Procedure(capture)) => capture.push(line),
            Some(Redirection::Dataset(_)) => {
                let lacking = |character| {
                    Fault::new(
                        Code::Character,
                        format!("code page {code_page} has no {character}, which is in: {line}"),
                    )
                };
                self.print(&code_page.encode(line).map_err(lacking)?, code_page)
            }
        }
    }

    pub fn read_line(&mut self, prompt: &str) -> Option<String> {
        self.console.read_line(prompt)
    }

    pub fn read_hidden_line(&mut self, prompt: &str) -> Option<String> {
        self.console.read_hidden_line(prompt)
    }

    pub fn redirect(&mut self, redirection: Redirection) {
        self.redirection = Some(redirection);
    }

    pub fn take_capture(&mut self) -> Option<Capture> {
        self.capture.take()
    }

    /// Marks the next line as the first of a page.
    pub fn begin_page(&mut self) {
        self.is_page_new = true;
    }

    pub fn is_redirected(&self) -> bool {
        self.redirection.is_some()
    }

    /// The data set to which USE has sent the output.
    pub fn dataset(&mut self) -> Option<&mut Writer> {
        if let Some(Redirection::Dataset(writer)) = &mut self.redirection {
            Some(writer)
        } else {
            None
        }
    }

    /// A data set that has not been published leaves its old file in place.
    pub fn end_redirection(&mut self) -> Result<(), Fault> {
        match self.redirection.take() {
            Some(Redirection::Dataset(mut writer)) => return writer.flush(),
            Some(Redirection::Procedure(capture)) => self.capture = Some(capture),
            None => {}
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<(), Fault> {
        self.dataset().map_or(Ok(()), Writer::flush)?;
        let outcome = self.console.flush();
        self.check(outcome)
    }

    pub fn send(&mut self, message: &Message) {
        let control = self.controls.get(message.id()).copied().unwrap_or_default();
        let return_code = control.return_code.unwrap_or(message.severity().return_code());
        self.return_code = self.return_code.max(return_code);
        if control.is_shown == Some(false) {
            return;
        }
        let (severity, fault, mut location) = message.clone().into_parts();
        if let Some((location, (then, now))) = location.as_mut().zip(self.includers.as_ref()) {
            location.replace_includes(then, now);
        }
        self.console.message(&Message::new(severity, fault, location));
    }

    pub fn control_message(&mut self, id: &str, new: MessageControl) {
        let control = self.controls.entry(id.to_owned()).or_default();
        control.is_shown = new.is_shown.or(control.is_shown);
        control.return_code = new.return_code.or(control.return_code);
    }

    pub fn report(&mut self, severity: Severity, fault: Fault, location: Option<&Location>) {
        self.send(&Message::new(severity, fault, location.cloned()));
    }

    fn check(&mut self, outcome: io::Result<()>) -> Result<(), Fault> {
        self.is_broken |= outcome.is_err();
        outcome
            .map_err(|error| Fault::new(Code::Io, format!("the output cannot be written: {error}")))
    }
}
