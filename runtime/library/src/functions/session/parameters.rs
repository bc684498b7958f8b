//! Who the user is, and the parameters of the user and of files.

use crate::functions::Kind::{Number, Status, Text};
use crate::functions::dates::century::Window;
use crate::functions::{
    Arguments, Body, Caller, Environment, Function, optional, refusal, required,
};
use crate::parameters;
use m204_store::FileDefinition;
use m204_store::procedure::InputSettings;
use m204_values::message::Fault;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$View"],
        parameters: &[required("parameter", Text), optional("file", Text)],
        body: Body::ImpureText(view),
        summary: "The value of a parameter of the user or of a file; null if it has none here.",
    },
    Function {
        names: &["$ResetN"],
        parameters: &[
            required("parameter", Text),
            optional("value", Number),
            optional("status", Status),
        ],
        body: Body::ImpureNumber(reset),
        summary: "The value of a numeric parameter, which is then reset to any value given. `status` gets 0, 1 for a bad name or -1 for a bad value; without it, those cancel.",
    },
    Function {
        names: &["$UserId", "$Acct"],
        parameters: &[],
        body: Body::ImpureText(|arguments, caller, out| show("USERID", arguments, caller, out)),
        summary: "The user's name: `NO USERID` without a login.",
    },
    Function {
        names: &["$Account"],
        parameters: &[],
        body: Body::ImpureText(|arguments, caller, out| show("ACCOUNT", arguments, caller, out)),
        summary: "The user's account: `NO ACCOUNT` without a login.",
    },
    Function {
        names: &["$User"],
        parameters: &[],
        body: Body::ImpureNumber(|_, caller| Ok(caller.environment.user_number.into())),
        summary: "The user's number: 0, except on an IFDIAL thread.",
    },
];

impl Environment {
    /// The value of a parameter of the user, or of the one file in `files`, as VIEW shows it.
    pub fn view(
        &self,
        name: &str,
        settings: InputSettings,
        files: &[FileDefinition],
    ) -> Option<String> {
        let (user, account) = match &self.login {
            Some((user, account)) => (user.as_str(), account.as_str()),
            None => ("NO USERID", "NO ACCOUNT"),
        };
        let is_split = self.parameters.frequent.century_split.is_some();
        let value = match name {
            "USERID" => user,
            "ACCOUNT" => account,
            "CASE" if settings.keeps_case => "LOWER",
            "CASE" => "UPPER",
            "ERCNT" => return Some(self.error_count.to_string()),
            "BASECENT" | "CENTSPLT" if !is_split => "NONE",
            "DEFCENT" if is_split => "NONE",
            "BASECENT" | "DEFCENT" => {
                return Some(Window::classic(None, None, self)?.century().to_string());
            }
            _ => {
                return self
                    .parameters
                    .get(name)
                    .map(str::to_owned)
                    .or_else(|| of_file(name, files));
            }
        };
        Some(value.to_owned())
    }
}

fn of_file(name: &str, files: &[FileDefinition]) -> Option<String> {
    let [file] = files else { return None };
    match name {
        "CURFILE" => Some(file.name.to_string()),
        "FILEORG" => Some(format!("X'{:02X}'", file.organization.0)),
        "SORTKEY" if file.organization.is_sorted() => Some(file.key()?.name.clone()),
        "HASHKEY" if file.organization.is_hashed() => Some(file.key()?.name.clone()),
        _ => file.parameters.get(name).cloned(),
    }
}

fn show(
    name: &str,
    arguments: &Arguments<'_>,
    caller: &Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let view = |files: &[_]| caller.environment.view(name, caller.services.input_settings(), files);
    let value = view(&[]).or_else(|| view(&caller.services.files(&arguments.word(1)).ok()?));
    arguments.code_page.encode_lossy_onto(&value.unwrap_or_default(), out);
    Ok(())
}

fn view(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    show(&arguments.word(0), arguments, caller, out)
}

fn reset(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    const STATUS: usize = 2;
    let (name, settings) = (arguments.word(0), caller.services.input_settings());
    let environment = &mut *caller.environment;
    if !parameters::is_numeric(&name) {
        let fault = refusal(format!("{name} is not a parameter that $ResetN can reset"));
        return arguments.fail(STATUS, 1, fault).map(|()| 0.0);
    }
    let old = environment.view(&name, settings, &[]).and_then(|old| parameters::number(&old));
    arguments.set_status(STATUS, 0);
    if let Some(value) = arguments.whole(1) {
        match environment.parameters.reset(&name, &value.to_string(), None, arguments.code_page) {
            Ok(()) if name == "ERCNT" => environment.error_count = value as u32,
            Ok(()) => {}
            Err(fault) => arguments.fail(STATUS, -1, refusal(fault.text()))?,
        }
    }
    Ok(old.unwrap_or(0) as f64)
}
