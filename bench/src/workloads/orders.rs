//! The orders that several workloads share.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use super::table::random_below;
use crate::bench::{Bench, sql_import};
use crate::contender::Contender;
use crate::process::{extended, finish};
use crate::{Outcome, install};

pub const SQLITE: &str = "SQLite, loop only";
pub const HEADER: &str = "ID,CUSTOMER,PRODUCT,ORDERED_ON,STATE,STATUS,AMOUNT,NOTE";
const STATUSES: [&str; 4] = ["OPEN", "PAID", "SHIPPED", "RETURNED"];
const TABLE: &str = "CREATE TABLE orders(ID INTEGER, CUSTOMER TEXT, PRODUCT TEXT, \
    ORDERED_ON TEXT, STATE TEXT, STATUS TEXT, AMOUNT REAL, NOTE TEXT)";

/// Fills the region and SQLite's database, and gives the peer that moves each row into a buffer.
pub fn load_with_peer(bench: &Bench) -> Outcome<Contender> {
    let (csv, database) = (write_csv(bench)?, bench.scratch("orders.db"));
    finish(&mut extended!(bench.in_region("load"), "--define", "ORDERS", &csv))?;
    finish(&mut extended!(install::sqlite_shell()?, &database, TABLE, sql_import(&csv, "orders")))?;
    Ok(Contender::new(SQLITE, extended!(bench.c_peer("orders_sqlite")?, database)).timing_itself())
}

/// Unique identifiers in no order, and 50,000, 5,000, 1,680, 50 and 4 values in the other keys.
pub fn write_csv(bench: &Bench) -> io::Result<PathBuf> {
    let (path, rows) = (bench.scratch("orders.csv"), bench.size);
    let mut csv = BufWriter::new(File::create(&path)?);
    let mut below = random_below();
    writeln!(csv, "{HEADER}")?;
    for row in 0..rows {
        // The factor shares no divisor with the number of rows, so no identifier repeats.
        write!(csv, "{:07},C{:05},P-{:04},", row * 618_031 % rows, below(50_000), below(5_000))?;
        write!(csv, "{}-{:02}-{:02},", 2020 + below(5), 1 + below(12), 1 + below(28))?;
        write!(csv, "S{:02},{},", below(50), STATUSES[below(4) as usize])?;
        write!(csv, "{}.{:02},", below(1000), below(100))?;
        match below(10) {
            0 => writeln!(csv, "\"Fragile, leave at door {}\"", below(100)),
            _ => writeln!(csv, "Standard delivery"),
        }?;
    }
    csv.flush()?;
    Ok(path)
}
