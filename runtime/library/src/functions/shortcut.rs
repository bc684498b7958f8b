//! Bodies that are made for one call, with its constant format or mask already parsed.

use std::fmt;

use m204_values::text::Text;

use super::{Arguments, Environment};

/// Makes the shortcut for a call, if it can have one. Of the arguments it sees the constants; each of the others
/// is an [`Argument::Variable`](super::Argument::Variable).
pub type ShortcutMaker = fn(&Arguments<'_>) -> Option<Shortcut>;

/// Native code calls this in place of the function. It gives the same result, or else `None`, having changed
/// nothing. The function then runs after all, so errors and odd cases have one definition.
pub struct Shortcut {
    /// The positions of the strings that it takes, which may be the same. All other arguments must be constants.
    pub inputs: [usize; 2],
    pub body: ShortcutBody,
}

pub enum ShortcutBody {
    Whole(WholeShortcut),
    Text(TextShortcut),
}

pub type WholeShortcut = Box<dyn Fn(&Text, &Text, &Environment) -> Option<i64> + Send + Sync>;
pub type TextShortcut =
    Box<dyn Fn(&Text, &Text, &Environment, &mut Text) -> Option<()> + Send + Sync>;

impl Shortcut {
    pub(super) fn whole(
        inputs: [usize; 2],
        body: impl Fn(&Text, &Text, &Environment) -> Option<i64> + Send + Sync + 'static,
    ) -> Self {
        Self { inputs, body: ShortcutBody::Whole(Box::new(body)) }
    }

    pub(super) fn text(
        inputs: [usize; 2],
        body: impl Fn(&Text, &Text, &Environment, &mut Text) -> Option<()> + Send + Sync + 'static,
    ) -> Self {
        Self { inputs, body: ShortcutBody::Text(Box::new(body)) }
    }
}

impl fmt::Debug for Shortcut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shortcut").field("inputs", &self.inputs).finish_non_exhaustive()
    }
}
