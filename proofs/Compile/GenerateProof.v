(** A graph is bisimilar to the code that is generated for it. *)
From Coq Require Import Lia.
From Lockstep Require Export Straight.

Lemma generate_expansion {event value} (A B : idrs event value) p r a b a' b' :
  star A a a' -> star B b b' -> generate A B p r a' b' -> generate A B p r a b.
Proof.
  intros Ha Hb [].
  - eapply GenerateSilent; eauto using star_plus.
  - eapply GenerateTerm; eauto using star_terminates.
  - eapply GenerateExtern; [eapply star_trans; eassumption .. | | |]; assumption.
  - eapply GenerateError; eauto using star_terminates.
Qed.

Section Soundness.
  Variables (g : graph) (layout : frame_layout) (imports : N -> action -> nat -> bool).
  Variables (outside : setting) (m : module) (α : allocation) (σ : store).
  Hypothesis imports_sound : forall x a count, imports x a count = true ->
    code_at m x = None /\ type_at m x = Arrow (repeat I32 count) [I32] /\
    Zpos (place outside m α (Some (Functions, x))) = reference_to a.

  Notation S := (served outside m α).
  Notation running := (running outside m α σ).
  Notation runs := (runs outside m α σ).
  Notation generated := (generated g layout imports).

  Definition is_at here (c : machine g) values := at_point here = snd c /\ holds layout (held here) (fst c) values.

  Definition meets now c values :=
    match now with
    | At here => is_at here c values
    | Among choices => exists choice here,
        nth_error choices choice = Some here /\ nth_error values (selector layout) = Some (Z.of_nat choice) /\
        is_at here c values
    end.

  (** A branch to each label goes on with code that was generated for its goal, unless nothing meets that. *)
  Inductive serve_goals : list goal -> list label -> Prop :=
  | NoGoals outer : serve_goals [] outer
  | OneMore target goals code past outer :
      target = Among [] \/ (exists p, generated goals p target = Some code) -> serve_goals goals outer ->
      serve_goals (target :: goals) (Label 0 (Exit 0 code) past None :: outer).

  Inductive corresponds (c : machine g) (d : S) : Prop :=
  | Corresponds goals p now code values outer :
      star S d (running values [] code outer) ->
      generated goals p now = Some code -> meets now c values -> serve_goals goals outer -> corresponds c d.

  Notation progress := (generate (machine g) S Bisim corresponds).

  Lemma covers_sound known wanted c values :
    covers known wanted = true -> is_at known c values -> is_at wanted c values.
  Proof.
    intros [Same%Pos.eqb_eq Within]%andb_prop [Point [Length Holds]]. rewrite forallb_forall in Within.
    repeat split; [congruence | exact Length |]. now intros x Hx%Within%among_in%Holds.
  Qed.

  Lemma branch_lands goals outer : serve_goals goals outer -> forall depth target c values,
    nth_error goals depth = Some target -> meets target c values ->
    exists goals' p code outer', generated goals' p target = Some code /\ serve_goals goals' outer' /\
      forall rest, step S (running values [] (Br depth :: rest) outer) None (running values [] code outer').
  Proof.
    intros Serve depth target c values Target Meets.
    enough (exists goals' p code past outer', generated goals' p target = Some code /\ serve_goals goals' outer' /\
      skipn depth outer = Label 0 (Exit 0 code) past None :: outer')
        as (goals' & p & code & ? & outer' & ? & ? & Found).
    { exists goals', p, code, outer'. repeat split; auto. intros rest. apply runs. unfold run_frame. cbn.
      unfold branch. cbn. now rewrite Found. }
    revert depth Target.
    induction Serve as [|? goals code past outer Code Serve IH]; intros [|depth]; try discriminate; [|apply IH].
    intros [= ->]. destruct Code as [-> | [p ?]]; [now destruct Meets as ([|] & ? & ? & _) | cbn; eauto 8].
  Qed.

  Lemma approach_meets here target choice code c values :
    approach layout here target choice = Some code -> is_at here c values ->
    exists values', meets target c values' /\
      forall rest outer, star S (running values [] (code ++ rest) outer) (running values' [] rest outer).
  Proof.
    intros H Here. destruct target as [wanted | choices]; cbn [approach] in H.
    { take_apart H. exists values. split; [eapply covers_sound; eassumption | intros; apply star_refl]. }
    destruct (nth_error choices choice) as [wanted|] eqn:Wanted; [|discriminate].
    destruct (covers _ _) eqn:Covers; [|discriminate]. destruct (_ && _) eqn:Checks; take_apart H.
    apply andb_prop in Checks as [Exists%Nat.ltb_lt Small%Z.eqb_eq]. destruct Here as [Point Holds].
    exists (replace_at values (selector layout) (Z.of_nat choice)). split.
    - exists choice, wanted. split; [exact Wanted|]. split; [apply replace_at_same; now rewrite (proj1 Holds)|].
      apply (covers_sound _ _ _ _ Covers). split; [exact Point | now apply holds_overwriting].
    - intros rest outer. rewrite <- Small at 2. eapply star_step; [now apply runs | now apply star_one, runs].
  Qed.

  (** Each term starts with its operands. *)
  Lemma with_operands E n xs values code rest outer :
    holds layout xs E values -> operands_code layout xs (operands (node_at g n)) = Some code ->
    (forall vs, operand_values g E n = Some vs -> length vs = length (operands (node_at g n)) ->
       progress (E, n) (running values (rev (map bits_of vs) ++ []) rest outer)) ->
    progress (E, n) (running values [] (code ++ rest) outer).
  Proof.
    intros Holds Code Next. pose proof (operands_push _ outside m α σ _ _ _ _ Holds _ Code [] rest outer) as Pushes.
    change (eval_all _ _) with (operand_values g E n) in Pushes. destruct (operand_values g E n) as [vs|] eqn:Values.
    - eapply generate_expansion;
        [apply star_refl | exact Pushes | apply Next; [easy | exact (eval_all_length _ _ _ Values)]].
    - eapply GenerateTerm; [now apply failure_stuck | exact Pushes].
  Qed.

  Lemma calls_import x a vs values rest outer : imports x a (length vs) = true ->
    exists c, step S (running values (rev (map bits_of vs) ++ []) (Call (Direct x) :: rest) outer) None c /\
      forall l d, step S c l d <-> exists reply : int,
        l = Some (@Event int32 a vs reply) /\ d = running values [0%Z; bits_of reply] (UnwindIf :: rest) outer.
  Proof.
    intros (Imported & Typed & Reference)%imports_sound. eexists. split; [now apply runs|].
    unfold run_frame. cbn [next_move remaining execute perform callee_type serve stack fst snd]. unfold call_function.
    rewrite Imported, Reference, Typed, app_nil_r. cbn [parameter_types result_types].
    rewrite repeat_length, firstn_all2, skipn_all2 by now rewrite rev_length, map_length.
    assert (Back : map Int32.wrap (rev (rev (map bits_of vs))) = vs).
    { rewrite rev_involutive, map_map. rewrite <- map_id. apply map_ext, wrap_bits. }
    intros l d. split.
    - inversion 1 as [? ? Step | ? ? ? ? ? reply ? Step]; inversion Step; subst.
      match goal with Waiting : nth_error _ 0 = Some _ |- _ => injection Waiting as <- end.
      exists reply. split; [now rewrite Back|]. cbn -[wrap]. now rewrite bits_wrapped.
    - intros (reply & -> & ->). rewrite <- (f_equal (fun vs => @Event int32 a vs reply) Back). apply ServeCall.
      rewrite <- (bits_wrapped reply) at 2.
      refine (StepReply outside m α σ [_] 0 _ _ eq_refl).
  Qed.

  Definition makes_progress p now := forall goals code c values outer,
    generated goals p now = Some code -> meets now c values -> serve_goals goals outer ->
    progress c (running values [] code outer).

  Local Ltac operands_first Node Holds :=
    eapply with_operands; [exact Holds | rewrite Node; eassumption |]; rewrite Node; cbn [operands].

  Lemma then_progress next here : (forall here, makes_progress next (At here)) -> makes_progress (Then next) (At here).
  Proof.
    destruct here as [n xs]. intros IH goals code [E ?] values outer H [Point Holds] Serve. cbn in Point, Holds. subst.
    cbn [Generate.generated] in H. destruct (node_at g _) eqn:Node; take_apart H.
    - operands_first Node Holds. intros [|v [|]] Values [=].
      edestruct (assignments_hold layout outside m α σ _ _ _ [x] Holds [v]) as (values' & ? & Star);
        [eassumption | easy |].
      eapply generate_expansion; [apply star_one; eapply MoveSilent; [exact Values | now rewrite Node] | apply Star |].
      eapply IH; [eassumption | now split | assumption].
    - destruct (@static_eval int32 (defined E) e b) as (v & Value & <-); [assumption|].
      eapply generate_expansion; [apply star_one; eapply MoveSilent with (vs := [v]) | apply star_refl |].
      + unfold operand_values. rewrite Node. cbn [operands eval_all]. now rewrite Value.
      + now rewrite Node.
      + eapply IH; [exact H | now split | assumption].
    - eapply generate_expansion;
        [apply star_one; eapply MoveSilent; unfold operand_values; now rewrite Node | apply star_refl |].
      eapply IH; [exact H | now split | assumption].
  Qed.

  Lemma call_progress import next here : makes_progress (CallThen import next) (At here).
  Proof.
    destruct here as [n xs]. intros goals code [E ?] values outer H [Point Holds] Serve. cbn in Point, Holds. subst.
    cbn [Generate.generated] in H. destruct (node_at g _) as [| x a es n' | | | | |] eqn:Node; try discriminate.
    destruct (imports _ _ _) eqn:Import; take_apart H. operands_first Node Holds. intros vs Values Length.
    change (length vs = length es) in Length. rewrite <- Length in Import.
    assert (Resumes : forall reply : int, corresponds (assign E x reply, n')
      (running values [0%Z; bits_of reply] (UnwindIf :: assignments layout [x] ++ l1) outer)).
    { intros reply.
      edestruct (assignments_hold layout outside m α σ _ _ _ [x] Holds [reply]) as (? & ? & Star);
        [eassumption | easy |].
      eapply Corresponds;
        [eapply star_step; [now apply runs | apply (Star [])] | eassumption | now split | assumption]. }
    destruct (calls_import import a vs values (assignments layout [x] ++ l1) outer Import) as (c & Step & Replies).
    eapply GenerateExtern; [apply star_refl | apply star_one, Step | | | split].
    - do 2 eexists. apply (MoveExtern g _ _ _ _ _ _ _ zero Values Node).
    - do 2 eexists. apply Replies. now exists zero.
    - intros ? ? (reply & -> & ->)%(extern_moves _ _ _ _ _ _ _ _ _ _ Values Node).
      eexists. split; [apply Replies; now exists reply | apply Resumes].
    - intros ? ? (reply & -> & ->)%Replies.
      eexists. split; [apply (MoveExtern g _ _ _ _ _ _ _ reply Values Node) | apply Resumes].
  Qed.

  Lemma fork_progress yes no here : makes_progress (Fork yes no) (At here).
  Proof.
    destruct here as [n xs]. intros goals code [E ?] values outer H [Point Holds] Serve. cbn in Point, Holds. subst.
    cbn [Generate.generated] in H. destruct (node_at g _) eqn:Node; take_apart H.
    operands_first Node Holds. intros [|v [|]] Values [=].
    eapply GenerateSilent; apply plus_one || idtac;
      [eapply MoveSilent; [exact Values | now rewrite Node] | now apply runs |].
    unfold run_frame. cbn -[nonzero]. rewrite nonzero_bits. destruct (Int32.nonzero v).
    - eapply Corresponds with (p := yes); [apply star_refl | eassumption | now split | constructor; auto].
    - eapply Corresponds with (p := no); [now apply star_one, runs | eassumption | now split | assumption].
  Qed.

  Lemma give_progress here : makes_progress Give (At here).
  Proof.
    destruct here as [n xs]. intros goals code [E ?] values outer H [Point Holds] Serve. cbn in Point, Holds. subst.
    cbn [Generate.generated] in H. destruct (node_at g _) eqn:Node; take_apart H.
    operands_first Node Holds. intros [|v [|]] Values [=]. apply GenerateTerm with (Some v).
    - eexists. split; [apply star_refl|].
      enough (Answer : Graph.answer g (E, p) = Some v) by exact (conj (answer_terminal _ _ _ Answer) Answer).
      unfold Graph.answer. cbn [fst snd]. now rewrite Node, Values.
    - eexists. split; [now apply star_one, runs|]. split; [inversion 1 as [? ? Step|]; inversion Step|].
      cbn -[Int32.wrap]. now rewrite wrap_bits.
  Qed.

  Lemma jump_progress depth choice here : makes_progress (Jump depth choice) (At here).
  Proof.
    destruct here as [n xs]. intros goals code [E ?] values outer H [Point Holds] Serve. cbn in Point, Holds. subst.
    cbn [Generate.generated] in H. destruct (node_at g _) as [| | | | | f es |] eqn:Node; try discriminate.
    destruct (Map.find f _) as [[params start]|] eqn:Callee; [|discriminate]. cbn [function_params function_body] in H.
    destruct (Nat.eqb _ _) eqn:Arity; take_apart H. operands_first Node Holds. intros vs Values Length.
    change (length vs = length es) in Length. rewrite <- Length in Arity.
    edestruct (assignments_hold layout outside m α σ _ _ _ params Holds vs) as (values1 & ? & Assigns);
      [eassumption | now apply Nat.eqb_eq |].
    edestruct (approach_meets (Place start l0) g0 choice) with (c := (assign_all E params vs, start))
      as (values2 & Meets & Approaches); [eassumption | split; [reflexivity | eassumption] |].
    edestruct (branch_lands _ _ Serve) as (? & ? & ? & ? & ? & ? & Lands); [eassumption | exact Meets |].
    eapply GenerateSilent.
    - apply plus_one. eapply MoveSilent; [exact Values|]. rewrite Node. cbn. now rewrite Callee, Arity.
    - eapply star_plus; [apply Assigns|]. eapply star_plus; [apply Approaches | apply plus_one, Lands].
    - eapply Corresponds; [apply star_refl | eassumption ..].
  Qed.

  (** A dispatch takes no step of the graph, but it leads to a term. *)
  Lemma dispatch_progress depths default choices :
    (forall p here, makes_progress p (At here)) -> makes_progress (Dispatch depths default) (Among choices).
  Proof.
    intros AtTerm goals code c values outer H (choice & here & Chosen & Selected & Here) Serve.
    cbn [Generate.generated] in H. destruct (forallb _ _) eqn:All; take_apart H. rewrite forallb_forall in All.
    assert (Listed : In choice (seq 0 (length choices))).
    { apply in_seq. split; [lia|]. apply nth_error_Some. congruence. }
    apply All in Listed. unfold dispatches in Listed. rewrite Chosen in Listed.
    destruct (nth_error goals _) as [[wanted|]|] eqn:Target; try discriminate.
    pose proof (covers_sound _ _ _ _ Listed Here) as Meets.
    destruct (branch_lands _ _ Serve _ _ c values Target Meets) as (? & ? & ? & ? & ? & ? & Lands).
    eapply generate_expansion; [apply star_refl | | eapply AtTerm; eassumption].
    eapply star_step; [apply runs; unfold run_frame; cbn; now rewrite Selected|].
    eapply star_step; [now apply runs | apply star_one, Lands].
  Qed.

  Lemma plan_progress p : forall now,
    match now with At _ => True | Among _ => forall p here, makes_progress p (At here) end -> makes_progress p now.
  Proof.
    induction p as [next IH | | | | | target inner IH after _ | inner IH |]; intros now AtTerm.
    1-5, 8: destruct now; try easy;
      auto using then_progress, call_progress, fork_progress, give_progress, jump_progress, dispatch_progress.
    - intros goals code c values outer H Meets Serve. cbn [Generate.generated] in H. take_apart H.
      eapply generate_expansion; [apply star_refl | now apply star_one, runs |].
      eapply (IH now AtTerm); [eassumption .. | constructor; eauto].
    - intros goals code c values outer H Meets Serve. pose proof H as Again. cbn [Generate.generated] in H.
      take_apart H.
      eapply generate_expansion; [apply star_refl | now apply star_one, runs |].
      eapply (IH now AtTerm); [eassumption .. | constructor; eauto].
  Qed.

  Theorem generated_bisimilar p here code c values outer :
    generated [] p (At here) = Some code -> is_at here c values ->
    related (machine g) S Bisim c (running values [] code outer).
  Proof.
    intros Code Here. apply (related_coinduction (machine g) S Bisim corresponds).
    - intros a b [? q now ? ? ? Star ? ? ?]. eapply generate_expansion; [apply star_refl | exact Star |].
      eapply (plan_progress q now); [destruct now; [easy | intros; now apply plan_progress] | eassumption ..].
    - eapply Corresponds; [apply star_refl | exact Code | exact Here | constructor].
  Qed.
End Soundness.
