//! `m204` alone: the command prompt.

use std::io;
use std::path::PathBuf;

use m204_vm::{Console, Message, Stopper};
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use crate::terminal::{Terminal, complain};

const HISTORY_FILE: &str = ".m204_history";

/// A terminal that also reads, with line editing and a history.
pub struct Prompt {
    terminal: Terminal,
    editor: DefaultEditor,
    history: Option<PathBuf>,
    stopper: Stopper,
    has_ended: bool,
}

impl Prompt {
    pub fn new(terminal: Terminal, stopper: Stopper) -> Result<Self, ReadlineError> {
        let mut editor = DefaultEditor::new()?;
        let history = std::env::home_dir().map(|home| home.join(HISTORY_FILE));
        // The prompt works without a history, so a missing or unwritable one is no error.
        history.iter().for_each(|path| drop(editor.load_history(path)));
        Ok(Self { terminal, editor, history, stopper, has_ended: false })
    }

    fn remember(&mut self, line: &str) {
        if self.editor.add_history_entry(line).unwrap_or(false) {
            self.history.iter().for_each(|path| drop(self.editor.append_history(path)));
        }
    }
}

impl Console for Prompt {
    fn print(&mut self, line: &str) -> io::Result<()> {
        self.terminal.print(line)
    }

    fn message(&mut self, message: &Message) {
        self.terminal.message(message);
    }

    fn flush(&mut self) -> io::Result<()> {
        self.terminal.flush()
    }

    fn read_hidden_line(&mut self, prompt: &str) -> Option<String> {
        rpassword::prompt_password(format!("{prompt} ")).ok()
    }

    fn read_line(&mut self, prompt: &str) -> Option<String> {
        let prompt = format!("{} ", if prompt.is_empty() { ">" } else { prompt });
        while !self.has_ended && !self.stopper.has_stopped() {
            match self.editor.readline(&prompt) {
                Ok(line) => {
                    self.remember(&line);
                    return Some(line);
                }
                // Ctrl-C drops the line that is being typed.
                Err(ReadlineError::Interrupted) => {}
                Err(ReadlineError::Eof) => self.has_ended = true,
                Err(error) => {
                    complain(format_args!("m204: cannot read the terminal: {error}"));
                    self.has_ended = true;
                }
            }
        }
        None
    }
}
