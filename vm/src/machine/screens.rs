//! Instructions on screens and menus, and the terminal that they are read from.

use m204_compiler::bytecode::{Alteration, ImageId, ScopeId, Showing, TextReg};
use m204_library::form::Form;
use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault};
use m204_values::screen::{COLUMNS, Occasion, ROWS};
use m204_values::terminal::{Display, Script};

use super::Machine;
use crate::console::Output;

/// A script, and the display as the operator left it.
pub(crate) struct Terminal {
    script: Script,
    display: Display,
}

impl Terminal {
    pub fn new(script: Script, code_page: CodePage) -> Self {
        Self { script, display: Display::new(ROWS.into(), COLUMNS.into(), code_page) }
    }

    pub fn finish(mut self, output: &mut Output<'_>) -> Result<(), Fault> {
        self.script.finish(&mut self.display, &mut |row| output.print_unicode(row))?;
        output.flush()
    }
}

impl Machine<'_, '_> {
    /// A screen needs no PREPARE before its first use.
    pub(super) fn prepare_screens(&mut self) {
        for image in self.program.images.iter().filter(|image| image.screen.is_some()) {
            if image.require_active(&self.frame.storage).is_err() {
                image.prepare(&mut self.frame.storage);
            }
        }
    }

    pub(super) fn form(&mut self, image: ImageId) -> Result<Form<'_>, Fault> {
        Form::new(&self.program.images[image.index()], &mut self.frame.storage)
    }

    pub(super) fn alter_item(
        &mut self,
        scope: ScopeId,
        name: TextReg,
        alteration: Alteration,
    ) -> Result<(), Fault> {
        let id = self.item_named(scope, name)?;
        let field = self.program.images[id.image.index()].field_of(id.item.into())?;
        self.form(id.image)?.update(field, |state| state.alter(alteration));
        Ok(())
    }

    pub(super) fn show_screen(
        &mut self,
        id: ImageId,
        showing: Showing,
        title: TextReg,
    ) -> Result<(), Fault> {
        self.end_open_line()?;
        let (title, code_page) = (self.frame[title].clone(), self.program.code_page);
        if showing.occasion == Occasion::Print {
            let rows = self.form(id)?.print(showing, &title, code_page);
            return rows.iter().try_for_each(|row| self.put_line(&code_page.encode_lossy(row)));
        }
        self.waiting(|machine| machine.read_screen(id, showing, &title))
    }

    fn read_screen(&mut self, id: ImageId, showing: Showing, title: &[u8]) -> Result<(), Fault> {
        let (image, keeps_case) =
            (&self.program.images[id.index()], self.session.workspace.settings.keeps_case);
        let Terminal { script, display: last } = self.session.terminal.as_mut().ok_or_else(|| {
            Fault::new(Code::Terminal, format!("{} {} needs a terminal: give a script with --terminal, or in a test case's NAME.keys", image.kind(), image.name))
        })?;
        Form::new(image, &mut self.frame.storage)?.read(
            showing,
            title,
            self.program.code_page,
            !keeps_case,
            &mut |display| {
                let key = script.await_key(display, &mut |row| self.output.print_unicode(row));
                last.clone_from(display);
                key
            },
        )
    }
}
