//! Prints a value to another writer with the flags of a `{:#?}`. Stable Rust can only make a
//! `Formatter` from a literal, so there is one for each combination.

use core::fmt::{self, Alignment, Debug, Formatter, Write};

/// Stands for the fill, which the writer puts back. Unicode keeps it for such uses.
pub const FILL: char = '\u{fdd0}';

pub struct Style {
    alignment: Option<Alignment>,
    has_plus: bool,
    has_zeros: bool,
    width: Option<usize>,
    precision: Option<usize>,
    /// The flags `x?` and `X?`.
    hexadecimal: u32,
}

/// Uses the width and the precision, so that a literal need not.
struct Nothing;

impl fmt::Display for Nothing {
    fn fmt(&self, _: &mut Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}

impl Style {
    pub fn of(model: &Formatter<'_>) -> Style {
        #[allow(deprecated, reason = "nothing else tells `x?` from `?`")]
        let hexadecimal = model.flags() >> 4 & 3;
        Style {
            alignment: model.align(),
            has_plus: model.sign_plus(),
            has_zeros: model.sign_aware_zero_pad(),
            width: model.width(),
            precision: model.precision(),
            hexadecimal,
        }
    }

    #[inline]
    pub fn write(&self, out: &mut dyn Write, value: &dyn Debug) -> fmt::Result {
        let (width, precision) = (self.width.unwrap_or(0), self.precision.unwrap_or(0));
        macro_rules! choose {
            ([$($chosen:literal)*]) => {
                out.write_fmt(
                    format_args!(
                        concat!("{0:", $($chosen,)* "?}{3:1$.2$}"), value, width, precision, Nothing
                    )
                )
            };
            ([$($chosen:literal)*] ($flag:expr; $($case:pat => $text:literal),*) $($rest:tt)*) => {
                choose!(@each [$($chosen)*] $flag; [$($case => $text),*] [$($rest)*])
            };
            (@each $chosen:tt $flag:expr; [$($case:pat => $text:literal),*] $rest:tt) => {
                match $flag { $($case => choose!(@next $chosen $text $rest)),* }
            };
            (@next [$($chosen:literal)*] $text:literal [$($rest:tt)*]) => {
                choose!([$($chosen)* $text] $($rest)*)
            };
        }
        choose!([]
            (
                self.alignment;
                None => "",
                Some(Alignment::Left) => "\u{fdd0}<",
                Some(Alignment::Center) => "\u{fdd0}^",
                Some(Alignment::Right) => "\u{fdd0}>"
            )
            (self.has_plus; false => "#", true => "+#")
            ((self.has_zeros, self.width); (_, None) => "", (false, _) => "1$", (true, _) => "01$")
            (self.precision; None => "", _ => ".2$")
            (self.hexadecimal; 0 => "", 1 => "x", _ => "X")
        )
    }
}
