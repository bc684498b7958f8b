//! The JIT: pieces of a request, compiled to native code with Cranelift.
//!
//! Any instruction can be *delegated*: native code calls the interpreter for that one step. An
//! inline lowering is a fast path behind guards, and a guard that fails delegates the whole
//! instruction. So messages, cancellations and odd cases have one definition, and a lowering only
//! has to agree with the interpreter where its guards hold.
//!
//! Numbers live in machine registers. A variable is in the frame again when native code is left; a
//! temporary is written only for a delegated step.

mod arrays;
mod backend;
mod branches;
mod callbacks;
mod calls;
mod compiler;
mod conditionals;
mod context;
mod decimal;
mod division;
mod executable;
mod exponents;
mod feedback;
mod field_image;
mod fields;
mod fractions;
mod items;
mod lowering;
mod memory;
mod moves;
mod numbers;
mod numerals;
mod pairs;
mod perf_map;
mod piece;
mod probes;
mod ranges;
mod record;
mod registers;
mod scale_inference;
mod scaled;
mod scaled_int;
mod shortcuts;
mod stored_digits;
mod string_items;
mod text;
mod text_ops;
mod tiers;

pub(crate) use compiler::Compiler;
use context::Context;
pub(crate) use executable::Executable;
pub(crate) use perf_map::PerfMap;
pub(crate) use tiers::run;
