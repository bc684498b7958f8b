//! What a function can read and change in the request that calls it.

use super::{Environment, Loop, RequestState};
use crate::unload::{LaunchError, Task, UnloadJob};
use m204_store::procedure::{
    InputSettings, OpenProcedure, ProcedureName, Temporaries, Unavailable,
};
use m204_store::{FileDefinition, FileName, UpdateUnit};
use m204_values::image::Image;
use m204_values::message::Fault;

pub struct Caller<'a, 'u> {
    pub environment: &'a mut Environment,
    pub request: &'a mut RequestState,
    /// The request's images and arrays.
    pub storage: &'a mut [u8],
    pub images: &'a [Image],
    /// The indexes of the images that the call can name.
    pub visible: &'a [u16],
    /// A number that identifies `visible`.
    pub scope: u32,
    pub unit: &'a UpdateUnit<'u>,
    /// The innermost record loop around the call.
    pub record_loop: Option<Loop<'a>>,
    /// A number that identifies the call's place in the source.
    pub site: u32,
    pub services: &'a mut dyn Services,
    pub launcher: &'a dyn Launcher,
}

/// Access to what is outside the request: files, procedures and the user's input.
pub trait Services {
    /// The files of the open context `[FILE | [PERM | TEMP] GROUP] name`; for null, of the default one.
    fn files(&self, context: &str) -> Result<Vec<FileDefinition>, Fault>;

    /// The member of that context that STORE RECORD goes to.
    fn update_file(&self, context: &str) -> Result<Option<FileName>, Fault>;

    /// The user's next line of input; `None` if there is no more.
    fn read_line(&mut self, prompt: &str) -> Option<String>;

    /// Like [`Self::read_line`], but a terminal does not show what is typed.
    fn read_hidden_line(&mut self, prompt: &str) -> Option<String>;

    /// The next unused argument of the procedure that is being included.
    fn take_argument(&mut self) -> Option<String>;

    fn input_settings(&self) -> InputSettings;

    fn open_procedure(
        &self,
        context: &str,
        name: &ProcedureName,
    ) -> Result<OpenProcedure, Unavailable>;

    fn procedure_names(&self, context: &str) -> Result<Vec<(FileName, String)>, Unavailable>;

    fn temporaries(&mut self) -> &mut Temporaries;
}

/// Starts the unloads of a request.
pub trait Launcher {
    /// `busy` are the data sets that other unloads are writing.
    fn launch(
        &self,
        order: UnloadJob,
        environment: &Environment,
        busy: &[&str],
    ) -> Result<Task, LaunchError>;
}
