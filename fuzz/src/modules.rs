//! Modules that no compiler would write, but that pass the verifier.

use m204_compiler::bytecode::{Program, Register};
use m204_compiler::module::{CompiledStep, Module};
use m204_vm::{Engine, Job, Region};

use crate::mutation::Dice;
use crate::{Watch, limited};

/// The signature and the version. The checksum comes next.
const START: usize = 12;
const EDGES: [i64; 10] = [0, 1, -1, 255, 256, 65_536, 1 << 31, 1 << 40, i64::MAX, i64::MIN];

/// With its checksum mended, a change to the bytes reaches the verifier.
fn mended(bytes: &[u8]) -> Option<Vec<u8>> {
    let (start, body) = bytes.get(..START).zip(bytes.get(START + 4..))?;
    Some([start, &crc32fast::hash(body).to_le_bytes(), body].concat())
}

pub(crate) fn run(bytes: &[u8]) {
    let Some(Ok(job)) = mended(bytes).map(|bytes| Job::read("job.m204c", &bytes)) else { return };
    for engine in [Engine::Interpreter, Engine::Jit] {
        let region = Region::temporary(job.code_page().unwrap_or_default());
        // What only a run can check is reported as an internal error, and rightly so.
        limited(region.with_engine(engine)).run(&job, &mut Watch { allows_internal_errors: true });
    }
}

/// Puts instructions out of order, or gives them values that their compiler ruled out.
pub(crate) fn mutate(bytes: &[u8], dice: &mut Dice) -> Option<Vec<u8>> {
    let mut module = Module::from_bytes("job", &mended(bytes)?).ok()?;
    let mut requests: Vec<_> = (module.steps.iter_mut())
        .filter_map(|step| if let CompiledStep::Request(code) = step { Some(code) } else { None })
        .collect();
    let request = dice.choose(&mut requests)?;
    let mut program = Program::clone(request);
    for _ in 0..=dice.below(3) {
        let [here, there] = [(); 2].map(|()| dice.below(program.code.len()));
        match (dice.below(3), dice.choose(&mut program.ints)) {
            (0, Some(Register::Constant(value) | Register::Variable { initial: value, .. })) => {
                *value = EDGES[dice.below(EDGES.len())];
            }
            (1, _) => program.code.swap(here, there),
            _ => program.code[here] = program.code[there],
        }
    }
    ***request = program.verify().ok()?;
    module.to_bytes().ok()
}
