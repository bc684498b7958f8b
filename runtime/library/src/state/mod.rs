//! What functions keep between calls: for a request, and for a user's session.

mod clock;
pub mod environment;
pub mod globals;
pub mod list;
pub mod lists;
pub mod pages;
pub mod procedures;
pub mod random;
pub mod request;
pub mod unloads;
