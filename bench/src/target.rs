//! The targets that m204 has to reach, and whether it did.

use std::fmt;

use crate::Outcome;

/// A bound on a contender's time or space. The strings name other contenders.
#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64, &'static str),
    TimesAsFast(f64, &'static str),
    UnderSeconds(f64),
    SpaceAtMost { limit: f64, bytes: u64, peer: &'static str, peer_bytes: u64 },
}

pub struct Verdict {
    pub holds: bool,
    finding: String,
}

impl Target {
    pub fn judge(
        self,
        name: &str,
        seconds: f64,
        seconds_of: impl Fn(&str) -> Outcome<f64>,
    ) -> Outcome<Verdict> {
        Ok(match self {
            Self::AtMost(limit, other) => {
                let ratio = seconds / seconds_of(other)?;
                Verdict::at_most(
                    limit,
                    ratio,
                    &format!("{name} takes"),
                    &format!("the time of {other}"),
                )
            }
            Self::TimesAsFast(least, other) => {
                let ratio = seconds_of(other)? / seconds;
                let finding =
                    format!("{name} is {ratio:.2}x as fast as {other} (target: at least {least}x)");
                Verdict { holds: ratio >= least, finding }
            }
            Self::UnderSeconds(limit) => Verdict {
                holds: seconds < limit,
                finding: format!("{name} takes {seconds:.3} s (target: under {limit} s)"),
            },
            Self::SpaceAtMost { limit, bytes, peer, peer_bytes } => {
                let [own, other] = [bytes, peer_bytes].map(|bytes| bytes as f64 / 1e6);
                let before = format!("{name} takes {own:.1} MB,");
                Verdict::at_most(limit, own / other, &before, &format!("the space of {peer}"))
            }
        })
    }
}

impl Verdict {
    /// Judges a ratio against `limit`. The report shows the ratio between the phrases `before` and `after`.
    pub fn at_most(limit: f64, ratio: f64, before: &str, after: &str) -> Self {
        let finding = format!("{before} {ratio:.2}x {after} (target: at most {limit}x)");
        Self { holds: ratio <= limit, finding }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}  {}", if self.holds { "holds " } else { "MISSED" }, self.finding)
    }
}

#[cfg(test)]
mod tests {
    use super::Target::{self, AtMost, TimesAsFast, UnderSeconds};

    fn holds_beside_four_seconds(target: Target, seconds: f64) -> bool {
        target.judge("m204", seconds, |_| Ok(4.0)).unwrap().holds
    }

    #[test]
    fn each_target_holds_up_to_its_bound() {
        for target in [AtMost(0.5, "peer"), TimesAsFast(2.0, "peer"), UnderSeconds(2.0)] {
            assert!(holds_beside_four_seconds(target, 1.9));
            assert!(!holds_beside_four_seconds(target, 2.1));
        }
    }
}
