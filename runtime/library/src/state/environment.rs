//! What a user's session keeps for functions from one request to the next.

use std::collections::BTreeMap;

use jiff::civil::DateTime;

use super::clock::Clock;
use super::{globals, lists, random, unloads};
use crate::parameters::Parameters;
use m204_store::LockOwner;
use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault, Message};

/// Keeps a runaway loop of $SetG from taking all memory.
const MAX_GLOBALS: usize = 1 << 20;

#[derive(Default)]
pub struct Environment {
    /// Stops the user's job, and the unloads that it has started.
    pub interrupt: m204_values::interrupt::Interrupt,
    /// For a request with all that the user keeps, and for each unload, in bytes; `None` for the default.
    pub memory_limit: Option<usize>,
    pub kept: m204_values::memory::Kept,
    /// The global variables.
    pub globals: BTreeMap<Vec<u8>, Vec<u8>>,
    /// The session's parameters, which $ResetN may change while a request runs.
    pub parameters: Parameters,
    /// The user's name and account, after a login.
    pub(crate) login: Option<(String, String)>,
    pub(crate) clock: Clock,
    /// The values of $Status and $StatusD.
    pub status: (u8, u8),
    /// The minimum return code of the job, as $JobCode has set it.
    pub job_code: u8,
    /// The highest return code of the job's messages before the present request.
    pub message_code: u8,
    /// Tells the users of one process apart.
    pub user_number: u32,
    pub(crate) latest_error: Vec<u8>,
    pub(crate) first_error: Vec<u8>,
    /// The parameter ERCNT.
    pub error_count: u32,
    pub(crate) system_globals: globals::GlobalTable,
    pub(crate) subsystem_globals: globals::GlobalTable,
    pub(crate) long_globals: globals::GlobalTable,
    pub(crate) saved_lists: lists::SavedLists,
    pub(crate) generator: random::Generator,
    pub(crate) unloads: unloads::Background,
}

impl Environment {
    /// A new environment with the same clock and parameters, for an unload.
    pub fn detached(&self) -> Self {
        Self {
            parameters: self.parameters.clone(),
            login: self.login.clone(),
            clock: self.clock.clone(),
            memory_limit: self.memory_limit,
            ..Self::default()
        }
    }

    /// The approximate memory that the globals and $lists take.
    pub fn size(&self) -> usize {
        let own = self.globals.iter().map(|(name, value)| globals::GlobalTable::cost(name, value));
        let tables = [&self.system_globals, &self.subsystem_globals, &self.long_globals];
        own.chain(tables.map(|table| table.size)).sum::<usize>() + self.saved_lists.size()
    }

    /// Waits for the unloads that run in the background, and returns their messages.
    pub fn await_unloads(&mut self) -> Vec<Message> {
        self.unloads.await_all()
    }

    /// The local time.
    pub fn now(&self) -> DateTime {
        self.clock.now()
    }

    pub fn fix_clock(&mut self, timestamp: &str) -> Result<(), Fault> {
        let invalid = |_| {
            Fault::new(
                Code::Syntax,
                format!("{timestamp} is no time of the form 2024-02-29T13:45:00"),
            )
        };
        self.clock.fixed = Some(timestamp.trim_end_matches(['Z', 'z']).parse().map_err(invalid)?);
        Ok(())
    }

    pub fn lock_owner(&self) -> LockOwner {
        LockOwner {
            number: self.user_number,
            name: self.login.as_ref().map(|(user, _)| user.clone()).unwrap_or_default(),
        }
    }

    pub fn is_logged_in(&self) -> bool {
        self.login.is_some()
    }

    pub fn log_in(&mut self, user: &str, account: Option<&str>) {
        self.login = Some((user.into(), account.unwrap_or(user).into()));
    }

    pub fn log_out(&mut self) {
        self.login = None;
        (self.globals, self.latest_error, self.first_error, self.error_count) = Default::default();
    }

    /// A system global, or else the user's own.
    pub(crate) fn global(&self, name: &[u8]) -> Option<&[u8]> {
        self.system_globals.values.get(name).or_else(|| self.globals.get(name)).map(Vec::as_slice)
    }

    /// What the dummy string `?&name` stands for. The name is tried as it is, then in upper case.
    pub fn global_text(&self, name: &str, code_page: CodePage) -> String {
        let value = |name: &str| self.global(&code_page.encode(name).ok()?);
        value(name)
            .or_else(|| value(&name.to_uppercase()))
            .map_or_else(String::new, |value| code_page.decode(value))
    }

    /// Keeps a message for $ErrMsg and $FstErr.
    pub fn note_error(&mut self, fault: &Fault, code_page: CodePage) {
        self.set_error(code_page.encode_lossy(&fault.to_string()));
    }

    pub(crate) fn set_error(&mut self, mut text: Vec<u8>) {
        // ERRMSGL counts a length byte too.
        text.truncate(self.parameters.frequent.message_length - 1);
        if self.first_error.is_empty() {
            self.first_error.clone_from(&text);
        }
        (self.latest_error, self.error_count) = (text, self.error_count.saturating_add(1));
    }

    /// Sets a global variable. Returns false if there is no room for another.
    pub(crate) fn set_global(&mut self, name: &[u8], value: &[u8]) -> bool {
        if let Some(old) = self.globals.get_mut(name) {
            value.clone_into(old);
            return true;
        }
        self.globals.len() < MAX_GLOBALS
            && self.globals.insert(name.to_vec(), value.to_vec()).is_none()
    }
}
