//! A region, driven through the Rust interface. These tests are one program, since each program is linked anew
//! after any change.

#[path = "../common/mod.rs"]
mod common;

mod finds;
mod functions;
mod modules;
mod orders;
mod store;
mod unload;
mod vectors;
