(** Turns an IL/F term that applies functions of its context into a whole program. Follows
    [expose_free_applications] in [proof/src/programs.rs]. *)
From Lockstep Require Export Int32.

(** Even and odd, so that a function is never taken for a system call of the same name. *)
Definition system_call (a : action) : action := (a~0)%positive.
Definition free_function (f : label) : action := (f~1)%positive.

Definition failing := Binary IDivS (Const one) (Const zero).

(** Each application of a function that is not [bound] becomes a last system call. *)
Fixpoint expose (bound : list label) (s : term) : term :=
  match s with
  | Let x e s => Let x e (expose bound s)
  | Extern x a es s => Extern x (system_call a) es (expose bound s)
  | If e s t => If e (expose bound s) (expose bound t)
  | Return e => Return e
  | Fun F t => let bound := map name F ++ bound in Fun (map (map_body (expose bound)) F) (expose bound t)
  | App f es =>
      if existsb (Pos.eqb f) bound then App f es else Extern 1%positive (free_function f) es (Return failing)
  end.
