//! Exact arithmetic, for conversions that one `f64` operation cannot round correctly.

use num_bigint::BigUint;

use super::Decimal;

/// An unsigned integer with room to scale any `f64`, which never allocates. The lowest limb comes first.
struct Wide {
    limbs: [u64; 16],
    length: usize,
}

impl Wide {
    fn multiply(&mut self, factor: u64) {
        let mut carry = 0;
        for limb in &mut self.limbs[..self.length] {
            (*limb, carry) = limb.carrying_mul(factor, carry);
        }
        if carry != 0 {
            self.limbs[self.length] = carry;
            self.length += 1;
        }
    }

    /// Returns the remainder.
    fn divide(&mut self, divisor: u64) -> u64 {
        self.limbs[..self.length].iter_mut().rfold(0, |remainder, limb| {
            let dividend = u128::from(remainder) << 64 | u128::from(*limb);
            *limb = (dividend / u128::from(divisor)) as u64;
            (dividend as u64).wrapping_sub(limb.wrapping_mul(divisor))
        })
    }

    /// The bits from `start` on, saturating, and whether any before them is set.
    fn bits_from(&self, start: u32) -> (u128, bool) {
        let (low, high) = self.limbs[..self.length].split_at(self.length.min(start as usize / 64));
        let (limb, shift) =
            (|at: usize| u128::from(high.get(at).copied().unwrap_or(0)), start % 64);
        let is_inexact = low.iter().any(|&limb| limb != 0) || limb(0) & ((1 << shift) - 1) != 0;
        if limb(2) >> shift != 0 || high.iter().skip(3).any(|&limb| limb != 0) {
            return (u128::MAX, is_inexact);
        }
        ((limb(1) << 64 | limb(0)) >> shift | limb(2).unbounded_shl(128 - shift), is_inexact)
    }
}

/// Factors that each fit a limb, and whose product is `BASE^exponent`. There are none for an exponent below 1.
fn factors<const BASE: u64>(exponent: i32) -> impl Iterator<Item = u64> {
    let most = const { u64::MAX.ilog(BASE) };
    let mut left = exponent.max(0) as u32;
    std::iter::from_fn(move || {
        let step = Some(left.min(most)).filter(|&step| step > 0)?;
        left -= step;
        Some(BASE.pow(step))
    })
}

/// The whole part of `value * 2^twos * 10^tens`, saturating, and whether a fraction was dropped. The powers
/// are at most those that an `f64` can need.
pub(crate) fn floor_of_scaled(value: u64, twos: i32, tens: i32) -> (u128, bool) {
    let (mut number, twos) = (Wide { limbs: [0; 16], length: 1 }, twos + tens);
    number.limbs[0] = value;
    factors::<5>(tens).chain(factors::<2>(twos)).for_each(|factor| number.multiply(factor));
    let remainders = factors::<5>(-tens).fold(0, |all, divisor| all | number.divide(divisor));
    let (whole, is_inexact) = number.bits_from(twos.min(0).unsigned_abs());
    (whole, is_inexact || remainders != 0)
}

/// `2^exponent`, for an exponent in the normal range of `f64`.
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// The remainder of two decimals, which never has more digits than they do.
pub(super) fn remainder(dividend: Decimal, divisor: Decimal) -> Decimal {
    let exponent = dividend.exponent().min(divisor.exponent());
    let operands = [dividend, divisor].map(|operand| {
        (operand.coefficient().unsigned_abs(), (operand.exponent() - exponent) as u32)
    });
    let narrow = operands.map(|(size, shift)| 10_u128.checked_pow(shift)?.checked_mul(size.into()));
    let magnitude = if let [Some(left), Some(right)] = narrow {
        (left % right) as i64
    } else {
        let [left, right] = operands.map(|(size, shift)| BigUint::from(10_u8).pow(shift) * size);
        i64::try_from(left % right).unwrap_or(0)
    };
    Decimal::new((magnitude * dividend.coefficient().signum()).into(), exponent)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

        #[test]
        fn scaling_agrees_with_big_integers(bits: u64, cut in 0..64, tens in prop_oneof![-5..5, -310..310], size in -100..150) {
            let (value, twos) = (bits >> cut, size - tens * 3322 / 1000);
            let power = |twos: i32, tens: i32| BigUint::from(10_u8).pow(tens.max(0) as u32) << twos.max(0);
            let (numerator, denominator) = (power(twos, tens) * value, power(-twos, -tens));
            let whole = u128::try_from(&numerator / &denominator).unwrap_or(u128::MAX);
            prop_assert_eq!(floor_of_scaled(value, twos, tens), (whole, numerator % denominator != BigUint::ZERO));
        }
    }
}
