(** What it means for a module to be an IL program compiled. *)
From Lockstep Require Import Int32 Semantics.
From Lockstep Require Export Similarity Machine.

(** An integer of IL as a value of WebAssembly. [Int32.wrap] goes back. *)
Definition bits_of (v : int) : Z := wrap W32 (Int32.signed v).

(** * The host's system calls *)

(** It supplies each of [calls] under its name in "env". Any other import is a function that is none of them. *)
Definition supply (calls : list (string * action)) : linking := fun import =>
  match find (fun call => String.eqb (fst call) (field_name import)) calls with
  | Some (_, a) => if String.eqb (module_name import) "env" then a~0 else 1
  | None => 1
  end%positive.

Definition reference_to (a : action) : Z := Zpos (address_in Functions false a~0).

Lemma reference_or_not z : (exists a, z = reference_to a) \/ (forall a, z <> reference_to a).
Proof.
  destruct z as [|z|]; try now right. do 5 (destruct z as [|z|]; try now right). left. now exists z.
Qed.

(** * A call of a function, with IL's events

    The instance runs. Its calls of the host's system calls are events, with any reply. The one number that it
    returns is the result. Anything else, such as a trap, is stuck. *)
Section Served.
  Variables (outside : setting) (m : module) (α : allocation).
  Notation steps := (steps outside m α).

  Inductive serves : configuration -> option (@event int32) -> configuration -> Prop :=
  | ServeRun c c' : steps c None c' -> serves c None c'
  | ServeCall σ a t operands suspended (reply : int) c :
      steps (Hosting σ suspended) (Some (Replies 0 (returned [bits_of reply]))) c ->
      serves (Telling σ (Calls (reference_to a) t operands) suspended)
        (Some (@Event int32 a (map Int32.wrap (rev operands)) reply)) c.

  Definition returned_number c : option int :=
    match c with Telling _ (Ends [0%Z; v]) _ => Some (Int32.wrap v) | _ => None end.

  Lemma serves_or_not c : (exists l c', serves c l c') \/ (forall l c', ~ serves c l c').
  Proof.
    assert (Silent : forall c c', steps c None c' -> match c with Running _ _ _ _ => True | _ => False end)
      by now inversion 1.
    destruct c as [| σ [z t operands | |] suspended | |];
      try (right; inversion 1 as [? ? Step|]; now apply Silent in Step).
    - left. do 2 eexists. apply ServeRun, StepRun.
    - destruct (reference_or_not z) as [[a ->] | Other]; [destruct suspended|].
      + right. inversion 1 as [? ? Step | ? ? ? ? ? ? ? Step]; now inversion Step.
      + left. do 2 eexists. apply ServeCall with (reply := zero). now apply StepReply.
      + right. inversion 1 as [? ? Step|]; [now apply Silent in Step | now apply (Other a)].
  Qed.

  Definition served : idrs (@event int32) int.
  Proof.
    refine {| state := configuration; step := serves; result := returned_number; step_or_terminal := serves_or_not |}.
    - intros c v Result l c' Serves. destruct Serves as [? ? Step|]; [inversion Step; subst|]; discriminate.
    - intros c l d d' [? ? Step | ? ? ? ? ? ? ? Step]; inversion 1; subst;
        eapply (action_deterministic _ _ (instance outside m α)); eassumption.
    - intros c l d d' [|]; [reflexivity|]. inversion 1 as [? ? Step|]. inversion Step.
  Defined.
End Served.

(** * The claim *)

(** From one state to another, by silent steps and these events. *)
Inductive leads {event value} (S : idrs event value) : S -> list event -> S -> Prop :=
| LeadsHere a : leads S a [] a
| LeadsOn a b e c es d : star S a b -> step S b (Some e) c -> leads S c es d -> leads S a (e :: es) d.

(** The host starts instantiation, hears that it has ended, looks up "main", and calls that with [values]. *)
Definition calling (main : address) (values : list int) : list host_event := [
  Replies 0 (returned []);
  Hears (Ends (returned []));
  Finds "main" main;
  Invokes (Zpos main) (Arrow (map (fun _ => I32) values) [I32]) (rev (map bits_of values))
].

(** For all values of the program's variables, the module can be instantiated and its "main" called with those of
    [parameters]; and that call is related to the program. *)
Definition compiled p (m : semantics) (program : @term int32) (parameters : list var) calls (target : module) :=
  exists α, is_proper target α /\ forall given (inputs : var -> int),
    let outside := Setting given (supply calls) (match p with Bisim => true | Sim => false end) in
    exists main call,
      leads (instance outside target α) (initial target α) (calling main (map inputs parameters)) call /\
      related (IL m) (served outside target α) p ([], fun x => Some (inputs x), program) call.
