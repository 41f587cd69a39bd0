//! The primitives that only transformed programs use: records, explicit environments and stores,
//! and Appel's operations.

use cps_runtime::rt::scheme::primitives::{
    ANY, Fault, Outcome, Primitive, Purity, expected, integer, raised, real,
};
use cps_runtime::rt::scheme::{Object, Opaque, Repr, Value, primitives as library};
use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

/// The tags of the stage `tagged`, by their numbers.
pub const TAGS: [&str; 7] = ["Err", "Null", "Bool", "Num", "Pair", "Fun", "Loc"];

pub struct Record {
    fields: Rc<RefCell<Vec<Value>>>,
    /// A pointer may point into the middle of a record.
    offset: i64,
    is_procedure: bool,
    /// For a continuation, the number of frames that it stands for.
    pub depth: u32,
}

impl Record {
    pub fn fields(&self) -> Vec<Value> {
        self.fields.borrow().clone()
    }
}

impl Opaque for Record {
    fn is_same(&self, other: &dyn Any) -> bool {
        other.downcast_ref::<Record>().is_some_and(|other| {
            let (own, others) = (self.fields.borrow(), other.fields.borrow());
            let is_alike = || {
                own.len() == others.len()
                    && own
                        .iter()
                        .zip(&*others)
                        .enumerate()
                        .all(|(index, (a, b))| a.is(b, index > 0))
            };
            self.offset == other.offset
                && (Rc::ptr_eq(&self.fields, &other.fields) || (self.is_procedure && is_alike()))
        })
    }

    fn is_procedure(&self) -> bool {
        self.is_procedure
    }
}

thread_local! {
    /// Appel's current handler, which lives in the store.
    pub static HANDLER: RefCell<Value> = const { RefCell::new(Value::VOID) };
}

fn new_record(fields: &[&Value], is_procedure: bool, is_frame: bool) -> Value {
    let below = fields
        .iter()
        .filter_map(|field| field.downcast::<Record>())
        .map(|record| record.depth)
        .max()
        .unwrap_or(0);
    let depth = if is_frame && fields.len() > 1 { below + 1 } else { 0 };
    Value::opaque(Record {
        fields: Rc::new(RefCell::new(fields.iter().copied().cloned().collect())),
        offset: 0,
        is_procedure,
        depth,
    })
}

fn as_record(value: &Value) -> Result<&Record, Box<Fault>> {
    value.downcast().map_or_else(|| expected("a record or a procedure", value), Ok)
}

/// Reads a field, and replaces it if there is a `new` value. A reference is an array of one.
fn access(record: &Value, index: i64, new: Option<&Value>) -> Outcome {
    let exchange = |field: &mut Value| match new {
        Some(new) => std::mem::replace(field, new.clone()),
        None => field.clone(),
    };
    if let (Some(Object::Reference(cell)), 0) = (record.object(), index) {
        return Ok(exchange(&mut cell.borrow_mut()));
    }
    let Record { fields, offset, .. } = as_record(record)?;
    let mut fields = fields.borrow_mut();
    let field =
        usize::try_from(offset.saturating_add(index)).ok().and_then(|at| fields.get_mut(at));
    field.map_or_else(
        || expected("an index within the record", &index.into()),
        |field| Ok(exchange(field)),
    )
}

fn write(v: &[&Value]) -> Result<(), Box<Fault>> {
    access(v[0], integer(v[1])?, Some(v[2])).map(drop)
}

fn length(value: &Value) -> Result<usize, Box<Fault>> {
    match value.object() {
        Some(Object::Text(text)) => Ok(text.len()),
        Some(Object::Reference(_)) => Ok(1),
        _ => Ok(as_record(value)?.fields.borrow().len()),
    }
}

fn byte(text: &Value, index: &Value) -> Outcome {
    let Some(Object::Text(bytes)) = text.object() else {
        return access(text, integer(index)?, None);
    };
    let byte = usize::try_from(integer(index)?).ok().and_then(|at| bytes.as_bytes().get(at));
    byte.map_or_else(|| expected("an index within the string", index), |byte| Ok((*byte).into()))
}

fn shifted(
    v: &[&Value],
    shift: fn(i64, u32) -> Option<i64>,
    beyond: i64,
) -> Result<i64, Box<Fault>> {
    let count = u32::try_from(integer(v[1])?)
        .or_else(|_| expected("a count that is not negative", v[1]))?;
    Ok(shift(integer(v[0])?, count).unwrap_or(beyond))
}

/// Standard ML's `div`, which rounds down.
fn divide_down(v: &[&Value]) -> Outcome {
    let (quotient, is_rounded_up) =
        (library::quotient(v)?, library::remainder(v)? != library::modulo(v)?);
    if is_rounded_up { library::sub1(&[&quotient]) } else { Ok(quotient) }
}

fn finite(result: f64) -> Result<f64, Box<Fault>> {
    if result.is_infinite() { Err(raised("overflow")) } else { Ok(result) }
}

/// A handler is given the name of its exception as a string, which it must be able to test.
fn is_identical(v: &[&Value]) -> bool {
    v[0].is(v[1], false) || (v[0].text().is_some() && v[0] == v[1])
}

/// The plain value for one of the stage `tagged`.
fn untagged(value: &Value) -> Outcome {
    let [tag, raw] = value.items().collect::<Vec<_>>()[..] else {
        return expected("a tag and a value", value);
    };
    match TAGS.get(integer(tag)? as usize).copied() {
        Some("Err") => library::error(&[&"the program's result is (Err, 0)".into()]),
        Some("Pair") => Ok(raw.items().map(untagged).collect::<Result<Vec<_>, _>>()?.into()),
        _ => Ok(raw.clone()),
    }
}

fn look_up(environment: &Value, name: &Value) -> Outcome {
    let found = environment.items().filter_map(Value::pair).find(|(key, _)| key.is(name, true));
    found.map_or_else(
        || expected("a name that the environment binds", name),
        |(_, value)| Ok(value.clone()),
    )
}

cps_runtime::__primitives! {
    "make-continuation" make_continuation 1..ANY Total |v| new_record(v, true, true);
    "make-procedure" make_procedure 1..ANY Total |v| new_record(v, true, false);
    "tag-of" tag_of 1..1 Total |v|
        v[0].downcast::<Record>().and_then(|_| access(v[0], 0, None).ok()).unwrap_or(false.into());
    "field" field 2..2 Checked |v| access(v[0], integer(v[1])?.saturating_add(1), None)?;

    "extend" extend 3..3 Total |v| library::cons(&[&library::cons(&v[1..])?, v[0]])?;
    "lookup" lookup 2..2 Checked |v| look_up(v[0], v[1])?;
    // A program uses each store once, so the next one can be made in place.
    "allocate" allocate 1..1 Effect |_| library::newref(&[&Value::VOID])?;
    "fetch" fetch 2..2 Effect |v| library::deref(&v[1..])?;
    "store-set" store_set 3..3 Effect |v| library::setref(&v[1..]).map(|_| v[0].clone())?;

    "without-tags" without_tags 1..1 Checked |v| untagged(v[0])?;

    "RECORD" record 0..ANY Total |v|
        new_record(
            v,
            v.first().is_some_and(|code| {
                code.as_opaque().is_some_and(Opaque::is_lambda)
                    || code.downcast::<Record>().is_some_and(|inner| inner.is_procedure)
            }),
            false,
        );
    "SELECT" select 2..2 Checked |v| access(v[1], integer(v[0])?, None)?;
    "OFFSET" offset 2..2 Checked |v| {
        let whole = as_record(v[1])?;
        Value::opaque(
            Record {
                fields: whole.fields.clone(),
                offset: whole.offset.saturating_add(integer(v[0])?),
                ..*whole
            }
        )
    };
    "move" copy 1..1 Total |v| v[0].clone();
    "bundle" bundle 2..2 Checked |v|
        if length(v[0])? as i64 == integer(v[1])? {
            v[0].clone()
        } else {
            expected("as many arguments as the procedure has parameters", v[0])?
        };
    "div" div 2..2 Arithmetic |v| divide_down(v)?;
    "~" negate 1..1 Arithmetic |v| library::subtract(v)?;
    "ieql" ieql 2..2 Total test |v| is_identical(v);
    "ineq" ineq 2..2 Total test |v| !is_identical(v);
    "rangechk" rangechk 2..2 Checked test |v| (integer(v[0])? as u64) < integer(v[1])? as u64;
    "boxed" boxed 1..1 Total test |v| matches!(v[0].0, Repr::Heap(_) | Repr::Real(_));
    "!" contents 1..1 Effect |v| access(v[0], 0, None)?;
    ":=" assign 2..2 Effect |v| access(v[0], 0, Some(v[1])).map(drop)?;
    "unboxedassign" unboxedassign 2..2 Effect |v| assign(v)?;
    "subscript" subscript 2..2 Effect |v| access(v[0], integer(v[1])?, None)?;
    "ordof" ordof 2..2 Effect |v| byte(v[0], v[1])?;
    "update" update 3..3 Effect |v| write(v)?;
    "unboxedupdate" unboxedupdate 3..3 Effect |v| write(v)?;
    "store" store 3..3 Effect |v|
        if u8::try_from(integer(v[2])?).is_ok() { write(v)? } else { expected("a byte", v[2])? };
    "makeref" makeref 1..1 Effect |v| library::newref(v)?;
    "makerefunboxed" makerefunboxed 1..1 Effect |v| library::newref(v)?;
    "alength" alength 1..1 Checked |v| length(v[0])?;
    "slength" slength 1..1 Checked |v| length(v[0])?;
    "gethdlr" gethdlr 0..0 Effect |_| HANDLER.with_borrow(Value::clone);
    "sethdlr" sethdlr 1..1 Effect |v| HANDLER.set(v[0].clone());
    "fadd" fadd 2..2 Arithmetic |v| finite(real(v[0])? + real(v[1])?)?;
    "fsub" fsub 2..2 Arithmetic |v| finite(real(v[0])? - real(v[1])?)?;
    "fmul" fmul 2..2 Arithmetic |v| finite(real(v[0])? * real(v[1])?)?;
    "fdiv" fdiv 2..2 Arithmetic |v|
        finite(real(&library::divide(&[&real(v[0])?.into(), v[1]])?)?)?;
    "feql" feql 2..2 Checked test |v| real(v[0])? == real(v[1])?;
    "fneq" fneq 2..2 Checked test |v| real(v[0])? != real(v[1])?;
    "fge" fge 2..2 Checked test |v| real(v[0])? >= real(v[1])?;
    "fgt" fgt 2..2 Checked test |v| real(v[0])? > real(v[1])?;
    "fle" fle 2..2 Checked test |v| real(v[0])? <= real(v[1])?;
    "flt" flt 2..2 Checked test |v| real(v[0])? < real(v[1])?;
    "rshift" rshift 2..2 Checked |v| shifted(v, i64::checked_shr, integer(v[0])? >> 63)?;
    "lshift" lshift 2..2 Checked |v| shifted(v, i64::checked_shl, 0)?;
    "orb" orb 2..2 Checked |v| integer(v[0])? | integer(v[1])?;
    "andb" andb 2..2 Checked |v| integer(v[0])? & integer(v[1])?;
    "xorb" xorb 2..2 Checked |v| integer(v[0])? ^ integer(v[1])?;
    "notb" notb 1..1 Checked |v| !integer(v[0])?;
}
