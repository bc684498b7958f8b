//! Parameters. Most only size and tune a mainframe region: they mean nothing here, and are kept.

use std::collections::BTreeMap;

use m204_runtime::message::{Code, Fault};

use crate::At;
use crate::syntax::{Parsed, Scanner};

const SIZING: &[&str] = &[
    "ASIZE", "ASTRPPG", "ATRPG", "BAUTOINC", "BEXTOVFL", "BLDGFT", "BPGPMSTR", "BPGPOVFL",
    "BRECPPG", "BRESERVE", "BREUSE", "BSIZE", "CSIZE", "DAUTOINC", "DPGSRES", "DSIZE", "ESIZE",
    "FIFLAGS", "FRCVOPT", "FVFPG", "HTLEN", "LAUDIT", "LAUDPROC", "LCPDLST", "LFSCB", "LFTBL",
    "LGTBL", "LHEAP", "LIBUFF", "LITBL", "LNTBL", "LOBUFF", "LOUTPB", "LPDLST", "LQTBL", "LRETBL",
    "LSERVPD", "LSTBL", "LTTBL", "LVTBL", "LXTBL", "MAXBUF", "MAXHDR", "MAXTRL", "MCNCT", "MCPU",
    "MDKRD", "MDKWR", "MINBUF", "MOUT", "MUDD", "MVFPG", "NDCBS", "NDIR", "NFILES", "NGROUP",
    "NSERVS", "NSUBTKS", "NUSERS", "PAGESZ", "PDSIZE", "PDSTRPPG", "SERVSIZE", "SPCORE", "XRECPPG",
    "XRESERVE", "XREUSE", "XSIZE",
];

/// About security, recovery, the audit trail and printers, none of which a region here has.
const OF_OPERATION: &[&str] = &[
    "CAUDIT", "CPMAX", "CPTIME", "ENQRETRY", "ERMX", "LECHO", "LENQTBL", "LOGADD", "LOGFAIL",
    "LOGTRY", "LRUTIM", "MBSCAN", "MSGCTL", "NBKPG", "NJBUFF", "NMPSUBS", "OPENCTL", "OUTCCC",
    "OUTMRL", "PGSEP", "PRIVDEF", "PROMPT", "RCVOPT", "SEQOPT", "SYSOPT", "UDDCCC", "XMEMOPT",
];

/// How cards are read, which is settled for a whole file before any command runs.
const OF_CARDS: &[&str] = &["INCCC", "INMRL"];

pub(super) const OF_USER: &[&str] = &[
    "BASECENT", "CENTSPAN", "CENTSPLT", "CUSTOM", "DEFCENT", "ERRMSGL", "HDRCTL", "LINEND",
    "MAXINCL", "NORQS", "OUTLPP", "SUB", "UDDLPP",
];
pub(super) const OF_FILE: &[&str] = &["FILEORG"];
pub(super) const OF_GROUP: &[&str] = &["PROCFILE", "UPDTFILE"];

/// `NAME=VALUE` pairs to the end of the line, for sizing parameters and `meaningful` ones. The
/// equals signs and commas are optional.
pub(super) fn read(
    scanner: &mut Scanner<'_>,
    meaningful: &[&str],
    into: &mut BTreeMap<String, String>,
) -> Parsed<()> {
    loop {
        let name = scanner.name("the name of a parameter")?;
        let known = SIZING.iter().chain(OF_OPERATION).chain(OF_CARDS).chain(meaningful);
        if !known.clone().any(|known| *known == name.text) {
            let missing = Fault::new(
                Code::NotSupported,
                format!("the parameter {} is unknown, or not supported yet", name.text),
            );
            return Err(missing.suggesting(&name.text, known).at(name.span));
        }
        scanner.symbol("=");
        let not_numeric = scanner.expected(&format!("a number for {}", name.text));
        let mut value = scanner.parameter_value(&name.text)?;
        if name.text != "LINEND" && OF_USER.contains(&name.text.as_str()) {
            value = number(&value).ok_or(not_numeric)?.to_string();
        }
        into.insert(name.text, value);
        scanner.symbol(",");
        if scanner.at_end() {
            return Ok(());
        }
    }
}

/// The number that a value spells, in decimal or as `X'24'`.
pub(super) fn number(value: &str) -> Option<i64> {
    match value.strip_prefix("X'").and_then(|rest| rest.strip_suffix('\'')) {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => value.parse().ok(),
    }
}

impl Scanner<'_> {
    /// A value as it is written, in upper case: `200`, `X'24'` or `PAY.MASTER(0)`.
    pub(super) fn parameter_value(&mut self, parameter: &str) -> Parsed<String> {
        let (rest, mut depth, mut is_quoted) = (self.rest(), 0, false);
        let length = rest.find(|character: char| {
            is_quoted ^= character == '\'';
            depth += i32::from(character == '(' && !is_quoted)
                - i32::from(character == ')' && !is_quoted);
            !is_quoted
                && (depth < 0 || (depth == 0 && (character == ',' || character.is_whitespace())))
        });
        let value = &rest[..length.unwrap_or(rest.len())];
        if value.is_empty() {
            return Err(self.expected(&format!("a value for {parameter}")));
        }
        self.advance(value.len());
        Ok(value.to_uppercase())
    }
}
