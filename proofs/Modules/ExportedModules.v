(** What an exported run on modules needs: short ways to write a certificate. *)
From Lockstep Require Export ClaimsProof Twins.

(** Each entity's number is its index plus one. *)
Definition by_index : allocation := fun e => N.succ_pos (snd e).

(** A list of numbers for each space, in the order of [spaces]. *)
Definition Numbering (numbers : list (list positive)) : allocation := fun '(s, x) =>
  let position :=
    match s with
    | Functions => 0
    | Tables => 1
    | Memories => 2
    | Globals => 3
    | Tags => 4
    | Elements => 5
    | Data => 6
    end in
  nth (N.to_nat x) (nth position numbers []) 1%positive.

(** The treatment of one call, in the copy [caller]. *)
Record site := Site { caller : positive; call_number : N; its_treatment : treatment }.

(** Any other call is treated as its callee's entry in [usual] says. *)
Definition Plan (usual : list treatment) (sites : list site) : plan := fun copy number x =>
  match find (fun s => Pos.eqb (caller s) copy && N.eqb (call_number s) number) sites with
  | Some s => its_treatment s
  | None => nth (N.to_nat x) usual AsItIs
  end.

Definition Before copy (number : N) := point_in copy (number, 0).
Definition InLocal copy index t := slot (Locals copy) index (kind_of t).
Definition InOperand copy height t := slot (Operands copy) height (kind_of t).

(** Proves a run's theorem by running the module rule on the certificate, once, in Coq's kernel. *)
Ltac run_module_rule cert := apply (check_modules_sound cert); vm_cast_no_check (eq_refl true).
Ltac run_module_rule_claiming claimed cert :=
  apply (check_modules_claiming_sound claimed cert); vm_cast_no_check (eq_refl true).
