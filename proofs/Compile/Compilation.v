(** The theorem behind each exported compilation: from a program, a plan and a certificate to [compiled]. *)
From Lockstep Require Import LoweringProof Preorder.
From Lockstep Require RuleProof.
From Lockstep Require Export GenerateProof Transfer.

(** How the program became the module [plain], which was then optimised. None of it is trusted. *)
Record derivation := Derivation {
  its_graph : graph;
  variable_names : list (var * var);
  its_plan : plan;
  its_layout : frame_layout;
  plain : module
}.

Definition is_numeric count (t : function_type) :=
  if function_type_eq t (Arrow (repeat I32 count) [I32]) then true else false.

Definition imports calls (m : module) x (a : action) count :=
  match at_index (functions m) x with
  | Some (Function t (Import name)) => is_numeric count t && Pos.eqb (supply calls name) a~0
  | _ => false
  end.

Lemma imports_sound given calls survives m α x a count : imports calls m x a count = true ->
  code_at m x = None /\ type_at m x = Arrow (repeat I32 count) [I32] /\
  Zpos (place (Setting given (supply calls) survives) m α (Some (Functions, x))) = reference_to a.
Proof.
  unfold imports, is_numeric, code_at, type_at, place, locate_any, locate, at_index. cbn [fst snd origins].
  rewrite nth_error_map. destruct (nth_error _ _) as [[t [name|]]|]; try discriminate.
  destruct (function_type_eq _ _); [|discriminate]. intros Same%Pos.eqb_eq. cbn. now rewrite Same.
Qed.

Section Derivation.
  Variables (mode : semantics) (program : @term int32) (parameters : list var) (calls : list (string * action)).
  Variable d : derivation.
  Notation layout := (its_layout d).
  Notation g := (its_graph d).

  Definition main_index := N.pred (N.of_nat (length (functions (plain d)))).
  Definition declared_count := N.to_nat (local_count layout) - length (passed layout).

  (** All that matters of the plain module, and of the variables that are passed. *)
  Definition outline :=
    sc <- initial_scope (variable_names d);;
    provided lowers mode g [] sc program (root g) && Nat.leb (length (passed layout)) (N.to_nat (local_count layout));;
    Some (instantiation (plain d), exports (plain d), referable (plain d), at_index (functions (plain d)) main_index,
          map (fun y => Map.find y (Lowering.origin sc)) (passed layout), map (local layout) (passed layout)).

  Definition expected :=
    let ys := passed layout in
    code <- generated g layout (imports calls (plain d)) [] (its_plan d) (At (Place (root g) ys));;
    let main := Function (Arrow (map (fun _ => I32) ys) [I32]) (Defined (Code (repeat I32 declared_count) code)) in
    Some (Code [] [], [("main"%string, (Functions, main_index))], [main_index], Some main,
          map Some parameters, seq 0 (length ys)).

  Definition is_derivation := outline = expected /\ (if outline then true else false) = true.

  Lemma received_numbers (vs : list int) : forall before,
    received (map (fun _ => Some W32) vs) (length before) (before ++ map bits_of vs) = map bits_of vs.
  Proof.
    induction vs as [|v vs IH]; intros before; cbn [received map fit]; [reflexivity|].
    rewrite nth_middle, bits_wrapped. f_equal. specialize (IH (before ++ [bits_of v])).
    now rewrite app_length, Nat.add_comm, <- app_assoc in IH.
  Qed.

  Lemma first_locals (vs : list int) :
    rev (received (kinds (map (fun _ => I32) vs)) 0 (rev (map bits_of vs))) = map bits_of vs.
  Proof.
    unfold kinds. rewrite map_map, <- !map_rev.
    rewrite <- (rev_involutive (map bits_of vs)), <- (map_rev bits_of). f_equal. exact (received_numbers (rev vs) []).
  Qed.

  Lemma parameters_hold E ys :
    length ys <= N.to_nat (local_count layout) -> map (local layout) ys = seq 0 (length ys) ->
    holds layout ys E (map bits_of (map E ys) ++ repeat 0%Z (N.to_nat (local_count layout) - length ys)).
  Proof.
    intros Fits Numbers. split; [rewrite app_length, !map_length, repeat_length; Lia.lia|].
    intros x [index Found]%In_nth_error. assert (Within : index < length ys) by (apply nth_error_Some; congruence).
    apply (f_equal (fun xs => nth_error xs index)) in Numbers.
    rewrite nth_error_map, Found, (nth_error_nth' _ 0), seq_nth in Numbers by now rewrite ?seq_length.
    injection Numbers as ->. now rewrite nth_error_app1, !nth_error_map, Found by now rewrite !map_length.
  Qed.

  Lemma plain_compiled given survives α (inputs : var -> int) : is_derivation ->
    let outside := Setting given (supply calls) survives in
    exists main call,
      leads (instance outside (plain d) α) (initial (plain d) α) (calling main (map inputs parameters)) call /\
      related (IL mode) (served outside (plain d) α) Bisim ([], defined inputs, program) call.
  Proof.
    intros [Same Exists] outside. unfold outline, expected in *.
    destruct (initial_scope _) as [sc|] eqn:Scope; [|discriminate]. destruct (_ && _) eqn:Checks; [|discriminate].
    destruct (generated _ _ _ _ _ _) as [code|] eqn:Generated; [|discriminate].
    apply andb_prop in Checks as [Lowers Fits%Nat.leb_le].
    remember (instantiation (plain d)) as start eqn:Start. injection Same as -> Exports Referable Main Origins Numbers.
    set (E := initial_store sc inputs). assert (Values : map inputs parameters = map E (passed layout)).
    { clear - Origins. revert Origins. generalize parameters.
      induction (passed layout) as [|y ys IH]; intros [|x xs]; try easy. intros [= Origin ?].
      cbn. f_equal; [unfold E, initial_store; now rewrite Origin | auto]. }
    set (main := address_in Functions true (α (Functions, main_index))).
    eexists main, _. rewrite Values. split.
    - unfold initial. rewrite <- Start. eapply LeadsOn; [apply star_refl | now apply StepReply |].
      eapply LeadsOn; [do 3 (eapply star_step; [apply StepRun|]); apply star_refl | apply StepHear |].
      eapply LeadsOn; [apply star_refl | apply StepFind |].
      { unfold exported, place, locate_any, locate. rewrite Exports. left. unfold at_index in *. cbn [fst snd origins].
        now rewrite nth_error_map, Main. }
      eapply LeadsOn; [apply star_refl | apply StepInvoke | apply LeadsHere].
    - unfold call_reference, function_at. rewrite Referable. cbn [find]. fold main. rewrite Z.eqb_refl.
      unfold call_function, code_at, type_at. rewrite Main. cbn [Z.eqb type_of_function].
      rewrite <- (map_map E (fun _ => I32)). destruct (function_type_eq _ _); [|easy].
      unfold first_frame. cbn [parameter_types local_types]. rewrite first_locals, repeat_length.
      eapply related_trans; [exact (lowers_sound _ _ _ _ _ _ inputs (fun _ => eq_refl) Scope Lowers)|].
      eapply related_expansion_closed; [apply star_refl | now apply star_one, runs |].
      eapply generated_bisimilar;
        [apply imports_sound | exact Generated | split; [reflexivity | now apply parameters_hold]].
  Qed.

  Theorem compilation_sound p target :
    is_derivation -> Rule.modules_related p (plain d) target -> compiled p mode program parameters calls target.
  Proof.
    intros Derives (α & α' & _ & Proper & Related). exists α'. split; [exact Proper|]. intros given inputs outside.
    destruct (plain_compiled given (survives_traps outside) α inputs Derives) as (main & call & Leads & Bisimilar).
    destruct (leads_related _ _ _ _ _ _ Leads _ (Related given (supply calls)))
      as (call' & Leads' & Calls%served_related).
    exists main, call'. split; [exact Leads'|]. eapply related_trans; [apply bisim_related, Bisimilar | exact Calls].
  Qed.
End Derivation.

(** Proves a compilation's theorem by running the generator and the module rule in Coq's kernel. *)
Ltac run_compiler d certificate :=
  apply (compilation_sound _ _ _ _ d);
  [split; vm_compute; reflexivity | apply (RuleProof.check_modules_sound certificate); vm_cast_no_check (eq_refl true)].
