//! Finding the shortcut of a call from its constant arguments.

use std::sync::Arc;

use m204_library::functions::{Argument, Arguments, ShortcutBody};

use super::{AnyReg, CallArgument, CallId, Program, TextReg};

impl Program {
    /// The shortcut of a call, and the registers of its inputs. It lives as long as the program.
    pub fn shortcut(&self, call: CallId) -> Option<(&ShortcutBody, [TextReg; 2])> {
        let call = &self.calls[call.index()];
        let make = || {
            let maker = call.function.0.shortcut_maker()?;
            let given = call
                .arguments
                .iter()
                .map(|argument| self.constant(argument).unwrap_or(Argument::Variable(&[])));
            let shortcut = maker(&Arguments::new(given, self.code_page))?;
            let is_known =
                |(at, argument)| shortcut.inputs.contains(&at) || self.constant(argument).is_some();
            call.arguments.iter().enumerate().all(is_known).then(|| Arc::new(shortcut))
        };
        let shortcut = call.shortcut.get_or_init(make).as_ref()?;
        let [first, second] = shortcut.inputs.map(|at| match call.arguments[at] {
            Some(CallArgument::Register(AnyReg::Text(register))) => Some(register),
            _ => None,
        });
        Some((&shortcut.body, [first?, second?]))
    }

    fn constant(&self, argument: &Option<CallArgument>) -> Option<Argument<'_>> {
        match argument {
            None => Some(Argument::Omitted),
            Some(CallArgument::Register(AnyReg::Float(register))) => {
                self.floats[register.index()].constant().map(|&value| Argument::Number(value))
            }
            Some(CallArgument::Register(AnyReg::Text(register))) => {
                self.texts[register.index()].constant().map(|value| Argument::Text(value))
            }
            Some(_) => None,
        }
    }
}
