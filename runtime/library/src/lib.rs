//! What a request can call: $functions, methods, and the parameters and unloads behind them.
//!
//! This crate knows neither source code nor bytecode. It is internal to the workspace: the
//! supported Rust interface is that of `m204-vm`.

pub mod field_image;
pub mod form;
pub mod functions;
pub mod memo;
mod name_pattern;
pub mod parameters;
mod state;
pub mod unload;
