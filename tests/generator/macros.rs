macro_rules! tri { ($result:expr) => { match $result { Ok(value) => value, Err(error) => return Err(error) } }; }
macro_rules! backwards { ($first:expr, $second:expr) => {{ let second = $second; mix($first, second) }}; }
macro_rules! perhaps { ($value:expr) => { if log('?', 1) == 0 { $value } else { 4 } }; }

macro_rules! stepped { ($start:path, $restore:path, ($($given:tt)*), $state:expr) => {{ let mut state = $state; let mut machine = $start($($given)* &mut state); loop { if let cps::Status::Done(result) = cps::Machine::run_for(&mut machine, 1) { break result; } } }}; }
macro_rules! saved { ($start:path, $restore:path, ($($given:tt)*), $state:expr) => {{ let mut state = $state; let mut bytes = put_away($start($($given)* &mut state)); let mut steps = 0; loop { let mut machine = $restore(&mut postcard::Deserializer::from_bytes(&bytes), &mut state).unwrap(); steps += 1; match cps::Machine::run_for(&mut machine, if steps < 300 { 1 } else { 500 }) { cps::Status::Done(result) => break result, _ => bytes = put_away(machine) } } }}; }
macro_rules! quoted { ($($value:expr),*) => {{ log('q', stringify!($($value),*).bytes().filter(|byte| !cfg!(moves_code) || !b" \n,".contains(byte)).map(u32::from).fold(0, mix)); 0 $(^ $value as u32 % 999)* }}; }
macro_rules! eat { ($guard:expr) => { _ = both($guard, 1) }; }
macro_rules! bump { ($place:expr, $by:expr) => { $place ^= $by }; }
