//! First-order pieces of code that jump, call and return, with the continuations as data.

use proc_macro2::{Ident, Span, TokenStream};
use quote::format_ident;

/// The type of a field.
#[derive(Clone)]
pub enum Slot {
    /// A type that can be written anywhere.
    Known(TokenStream),
    /// Fields with the same key have the same type.
    Inferred(TypeKey),
}

/// Whose type a field has.
#[derive(Clone, PartialEq)]
pub enum TypeKey {
    Variable(usize),
    /// What a frame keeps of a variable only to drop it.
    Keeper(usize),
    /// The parameters that are written with this type, and follow as many of it in their functions.
    Parameter {
        ty: String,
        earlier: usize,
    },
    /// The variables that are known to have the type with this text.
    Spelled(String),
    ResultOf(usize),
    Returned,
    Resumed,
}

pub type PieceId = usize;

#[derive(Default)]
pub struct Machine {
    /// The entries come first.
    pub pieces: Vec<Piece>,
}

/// Straight-line and branching code that ends in transfers.
pub struct Piece {
    pub name: Ident,
    pub role: Role,
    /// The function that the code comes from.
    pub function: String,
    /// Where in the source the piece starts.
    pub span: Span,
    /// For a person to read: the call that a frame waits for.
    pub waits_for: Option<String>,
    /// In the order of declaration: they drop in reverse.
    pub fields: Vec<Field>,
    /// Rust statements in which `placeholder(i)` stands for `transfers[i]`.
    pub body: TokenStream,
    pub transfers: Vec<Transfer>,
}

#[derive(Clone)]
pub enum Role {
    Entry,
    Join,
    LoopHead,
    /// A defunctionalized continuation. Its fields are a frame, and the returned value is bound to
    /// `result`.
    Resume {
        result: Ident,
        is_mutable: bool,
    },
}

#[derive(Clone)]
pub struct Field {
    pub name: Ident,
    /// What stands for the variable of that name in the bodies, if a later pass is to rename it.
    pub alias: Option<Ident>,
    /// The variable that this field holds only to drop it.
    pub keeps: Option<String>,
    pub mutable: bool,
    pub slot: Slot,
}

/// A piece and the values of its fields.
pub struct Target {
    pub piece: PieceId,
    pub values: Vec<TokenStream>,
}

pub enum Transfer {
    Jump(Target),
    /// Without a frame, a tail call. With `unless`, a tail call whenever that test of the frame's
    /// fields holds.
    Call {
        callee: Target,
        frame: Option<Target>,
        unless: Option<TokenStream>,
    },
    Return(TokenStream),
    /// Pushes the frame and runs `then`, which hands control elsewhere. A later return arrives at
    /// the frame.
    Park {
        frame: Target,
        then: TokenStream,
    },
    /// Not a transfer yet: the expression `with(frame, function that clones that frame)`.
    Reify {
        frame: Target,
        with: TokenStream,
    },
}

impl Transfer {
    /// The code that this transfer evaluates.
    pub fn code(&self) -> TokenStream {
        let own = if let Transfer::Return(code) | Transfer::Park { then: code, .. } = self {
            Some(code)
        } else {
            None
        };
        self.targets().into_iter().flat_map(|target| &target.values).chain(own).cloned().collect()
    }

    /// The pieces whose fields this transfer builds.
    pub fn targets(&self) -> Vec<&Target> {
        match self {
            Transfer::Jump(target)
            | Transfer::Park { frame: target, .. }
            | Transfer::Reify { frame: target, .. } => {
                vec![target]
            }
            Transfer::Call { callee, frame, .. } => std::iter::once(callee).chain(frame).collect(),
            Transfer::Return(_) => Vec::new(),
        }
    }
}

const PLACEHOLDER: &str = "__cpz_transfer_";

pub fn placeholder(transfer: usize) -> Ident {
    format_ident!("{PLACEHOLDER}{transfer}")
}

pub fn placeholder_index(ident: &Ident) -> Option<usize> {
    ident.to_string().strip_prefix(PLACEHOLDER)?.parse().ok()
}

impl Machine {
    pub fn entries(&self) -> impl Iterator<Item = &Piece> {
        self.pieces.iter().filter(|piece| matches!(piece.role, Role::Entry))
    }

    pub fn frames(&self) -> impl Iterator<Item = &Piece> {
        self.pieces.iter().filter(|piece| matches!(piece.role, Role::Resume { .. }))
    }

    /// Checks that every transfer goes to the right kind of piece, with a value for each field.
    pub fn verify(&self) -> Result<(), String> {
        for piece in &self.pieces {
            for transfer in &piece.transfers {
                let role = |target: &Target| self.pieces.get(target.piece).map(|piece| &piece.role);
                let is_frame = |target: &Target| matches!(role(target), Some(Role::Resume { .. }));
                let fits = match transfer {
                    Transfer::Jump(target) => {
                        matches!(role(target), Some(Role::Join | Role::LoopHead))
                    }
                    Transfer::Call { callee, frame, .. } => {
                        matches!(role(callee), Some(Role::Entry)) && frame.iter().all(is_frame)
                    }
                    Transfer::Park { frame, .. } | Transfer::Reify { frame, .. } => is_frame(frame),
                    Transfer::Return(_) => true,
                };
                let complete = |target: &&Target| {
                    target.values.len() == self.pieces[target.piece].fields.len()
                };
                if !fits || !transfer.targets().iter().all(complete) {
                    return Err(format!("a transfer in `{}` does not fit its target", piece.name));
                }
            }
        }
        Ok(())
    }
}
