(** The module rule is sound, against a host that may call back in.

    A body's proof may assume its callees' because a call that is not unfolded is a step on both sides. *)
From Lockstep Require Export Premises.

Lemma Forall2_without {X Y} (R : X -> Y -> Prop) xs ys : Forall2 R xs ys -> forall position,
  match nth_error xs position, nth_error ys position with
  | Some x, Some y => R x y /\ Forall2 R (without position xs) (without position ys)
  | None, None => True
  | _, _ => False
  end.
Proof.
  induction 1 as [|x y xs ys ? ? IH]; intros [|position]; cbn [nth_error]; auto. specialize (IH position).
  destruct (nth_error xs position), (nth_error ys position); try easy. split; [|constructor]; easy.
Qed.

Section Soundness.
  Variables (p : relation) (modules : both module) (cert : certificate) (outside : setting).
  Notation m side := (on side modules).
  Notation α side := (on side (allocations cert)).
  Notation Instance side := (instance outside (m side) (α side)).
  Notation frames_alike := (frames_alike p modules cert outside).
  Notation stores_alike := (stores_alike modules cert outside).
  Implicit Type expected : list Z -> list Z -> Prop.

  Hypothesis trap_is_error : p = Sim -> survives_traps outside = false.
  Hypothesis pairs_hold : forall pair, In pair (function_pairs cert) -> pair_related p modules cert pair = true.
  Hypothesis references_hold : references_agree modules cert = true.
  Hypothesis exports_hold : exports_agree modules cert = true.

  (** The callers go on alike from any two outcomes that are as [expected], in any store. *)
  Inductive callers_alike expected : callers -> callers -> Prop :=
  | OnlyHost : (forall outcome outcome', expected outcome outcome' -> outcome = outcome') ->
    callers_alike expected [] []
  | Callers next caller caller' inner inner' waiting waiting' :
      (forall σ outcome outcome', expected outcome outcome' ->
        frames_alike σ next (caller outcome) inner (caller' outcome') inner') ->
      callers_alike next waiting waiting' ->
      callers_alike expected (caller :: inner ++ waiting) (caller' :: inner' ++ waiting').

  Notation suspended_alike := (Forall2 (callers_alike eq)).

  Notation leads_to side := (leads_to outside (view_of modules cert side)).

  Inductive alike : configuration -> configuration -> Prop :=
  | BothLead c c' seen σ σ' expected f f' inner inner' waiting waiting' s s' :
      leads_to Left c (Running σ f (inner ++ waiting) s) -> leads_to Right c' (Running σ' f' (inner' ++ waiting') s') ->
      same_store seen σ -> stores_alike σ σ' -> frames_alike seen expected f inner f' inner' ->
      callers_alike expected waiting waiting' -> suspended_alike s s' -> alike c c'
  | BothTell σ σ' what s s' : stores_alike σ σ' -> suspended_alike s s' -> alike (Telling σ what s) (Telling σ' what s')
  | BothHost σ σ' s s' : stores_alike σ σ' -> suspended_alike s s' -> alike (Hosting σ s) (Hosting σ' s')
  | BothHalt : alike Halted Halted.

  Lemma both_run seen σ σ' expected f f' inner inner' waiting waiting' s s' :
    same_store seen σ -> stores_alike σ σ' -> frames_alike seen expected f inner f' inner' ->
    callers_alike expected waiting waiting' -> suspended_alike s s' ->
    alike (Running σ f (inner ++ waiting) s) (Running σ' f' (inner' ++ waiting') s').
  Proof. apply BothLead; now intros ?. Qed.

  Lemma stores_stay_alike σ σ' σ1 σ1' :
    stores_alike σ σ' -> same_store σ σ1 -> same_store σ' σ1' -> stores_alike σ1 σ1'.
  Proof. intros H Same Same' a ?. rewrite <- Same, <- Same'. auto. Qed.

  Section Transfers.
    Variables (σ σ' : store) (s s' : list callers).
    Hypotheses (Stores : stores_alike σ σ') (Suspended : suspended_alike s s').

    Lemma trapped_alike : alike (trapped outside σ s) (trapped outside σ' s').
    Proof. unfold trapped. destruct (survives_traps outside); now constructor. Qed.

    Lemma deliver_alike expected outcome outcome' waiting waiting' :
      callers_alike expected waiting waiting' -> expected outcome outcome' ->
      alike (deliver σ outcome waiting s) (deliver σ' outcome' waiting' s').
    Proof.
      intros [Same|] Expected; [apply Same in Expected as <-; now constructor | eapply (both_run σ); now eauto].
    Qed.

    Lemma pair_alike l r proof expected arguments arguments' waiting waiting' :
      In (FunctionPair (Both l r) proof) (function_pairs cert) -> map (source_value arguments) (passed l) =
        map (source_value arguments') (passed r) ->
      let t' := type_at (m Right) (signed_function r) in
      (forall outcome outcome', length outcome = S (length (result_types (type_at (m Left) (signed_function l)))) ->
         shown r = whole_outcome t' -> select (shown l) outcome = outcome' ->
         length outcome' = S (length (result_types t')) -> expected outcome outcome') ->
      callers_alike expected waiting waiting' ->
      alike (call_function outside (m Left) (α Left) σ (signed_function l) arguments waiting s)
            (call_function outside (m Right) (α Right) σ' (signed_function r) arguments' waiting' s').
    Proof.
      intros Related%pairs_hold Same t' Expected Waiting. unfold pair_related, call_function in *.
      cbn [pair_signatures] in Related.
      destruct (code_at (m Left) _), (code_at (m Right) _); try discriminate.
      apply andb_prop in Related as [Whole%affirmed_true Related].
      apply (both_run σ _ _ expected _ _ [] []); try easy.
      apply (bodies_related_sound _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ Related Same).
      intros outcome outcome' ? ? Shown. apply Expected; auto. rewrite Shown, Whole. now apply select_whole.
    Qed.

    Lemma reference_alike reference t arguments waiting waiting' :
      callers_alike eq waiting waiting' ->
      alike (call_reference outside (m Left) (α Left) σ reference t arguments waiting s)
            (call_reference outside (m Right) (α Right) σ' reference t arguments waiting' s').
    Proof.
      intros Waiting. unfold call_reference. destruct (Z.eqb reference 0); [apply trapped_alike|].
      generalize (references_agree_sound _ _ reference references_hold).
      destruct (function_at (m Left) _ _) as [x|], (function_at (m Right) _ _) as [y|]; try easy;
        [|now repeat constructor].
      intros (Types & proof & Member). rewrite <- Types. destruct (function_type_eq _ t); [|apply trapped_alike].
      apply (pair_alike _ _ _ eq _ _ _ _ Member); cbn [passed shown signed_function];
        [now rewrite Types | | exact Waiting].
      intros outcome ? Length _ <- _. symmetry. now apply select_whole.
    Qed.

    (** The same system call is the same request, and equal replies to it lead to frames that are alike. *)
    Lemma serve_alike seen expected r r' operands operands' count count' a arguments position position' next next' inner
    inner' waiting waiting' :
      same_store seen σ ->
      appears (view_of modules cert Left) r operands count a arguments position ->
      appears (view_of modules cert Right) r' operands' count' a arguments position' ->
      (forall σ1 reply outcome outcome', can_follow a arguments (world_of outside seen) (world_of outside σ1) ->
         select (map position (seq 0 count)) reply = padded count outcome ->
         select (map position' (seq 0 count')) reply = padded count' outcome' ->
         frames_alike σ1 expected (next outcome) inner (next' outcome') inner') ->
      callers_alike expected waiting waiting' ->
      alike (serve outside (m Left) (α Left) σ r operands next (inner ++ waiting) s)
            (serve outside (m Right) (α Right) σ' r' operands' next' (inner' ++ waiting') s').
    Proof.
      intros Seen Appears Appears' After Waiting. remember a as a' eqn:Action in Appears'.
      remember arguments as arguments' eqn:Arguments in Appears'.
      assert (Cells : forall e, let a := address_of (link outside) (locate_any (m Right) (α Right) e) in
                                cell_at σ a = cell_at σ' a).
      { intros e. apply Stores. right. now exists e. }
      cbv zeta in Cells.
      destruct Appears as [|number [l r0] ? -> -> Left_is ->], Appears' as [|number' [? r1] ? -> -> _ ->].
      2: destruct r as [| | [x|]]; cbn in Action; try destruct (code_at _ x); discriminate.
      2: destruct r' as [| | [x|]]; cbn in Action; try destruct (code_at _ x); discriminate.
      - subst operands'. rewrite !map_id in After.
        assert (Same := fun σ1 reply Changes => After σ1 reply reply reply Changes eq_refl eq_refl).
        pose (updated σ (next : list Z -> frame) waiting s l (changed : option (cell * list Z)) :=
                match changed with
                | Some (c, results) => Running (set_cell σ (address_of (link outside) l) c) (next results) waiting s
                | None => trapped outside σ s
                end).
        assert (Update : forall l changed,
                  (forall c results, changed = Some (c, results) ->
                     can_follow (action_of (view_of modules cert Left) r) operands (world_of outside seen)
                       (world_of outside (set_cell seen (address_of (link outside) l) c))) ->
                  alike (updated σ next (inner ++ waiting) s l changed)
                        (updated σ' next' (inner' ++ waiting') s' l changed)).
        { intros l [[c results]|] Follows; [|apply trapped_alike].
          eapply both_run; eauto using stores_alike_set, same_store_set. }
        assert (Calls : forall name, action_of (view_of modules cert Left) r = Contents.Action name Everything None ->
          callers_alike eq (next :: inner ++ waiting) (next' :: inner' ++ waiting')).
        { intros name Is. econstructor; [|exact Waiting]. intros σ1 outcome ? <-. apply Same. rewrite Is.
          apply call_follows. }
        clear After Same. apply (f_equal action_key) in Action.
        destruct r as [| | [x|]], r' as [| | [y|]];
          cbn [action_of change_at action_key view_of viewed allocated view_side serve] in *;
          unfold call_function, place; try destruct (code_at _ x); try destruct (code_at _ y); try discriminate;
          revert Cells Update Action; generalize (locate_any (m Left) (α Left)) (locate_any (m Right) (α Right));
            intros left right Cells Update Action;
          cbn [on] in *.
        + injection Action as -> Subject Source. rewrite <- !Cells, Subject, Source. apply Update.
          intros ? ?. rewrite <- Seen. apply change_follows.
        + injection Action as -> -> ->. rewrite <- (Stores exceptions) by now left. apply (Update Nowhere).
          intros ? ? _. split; [apply (changes_one _ _ Nowhere) | discriminate].
        + injection Action as -> ->. constructor; eauto.
        + injection Action as Table ->. rewrite <- Cells, Table.
          destruct (Z.ltb _ _); [apply reference_alike; eauto | apply trapped_alike].
      - injection Action as ->. cbn [view_of signatures viewed view_side] in *.
        change (on Left (Both l r0)) with l in *. change (on Right (Both ?a r0)) with r0 in *.
        unfold at_index in Left_is. rewrite nth_error_map in Left_is.
        destruct (nth_error _ _) as [[[l' r'] proof]|] eqn:Member; [apply nth_error_In in Member | discriminate].
        injection Left_is as -> ->.
        apply (pair_alike _ _ _
          (fun outcome outcome' => shown r0 = whole_outcome (type_at (m Right) (signed_function r0)) /\
                 select (shown l) outcome = select (shown r0) outcome') _ _ _ _ Member); [auto | |].
        { intros outcome outcome' _ -> -> ?. now rewrite select_whole. }
        econstructor; [|exact Waiting]. intros σ1 outcome outcome' [Whole Shown].
        apply (After _ (select (shown l) outcome ++ outcome)); [apply call_follows | | rewrite Shown];
          unfold select at 1; rewrite map_map; apply map_ext_in; intros i ?; apply position_in_select; rewrite ?Whole;
            auto.
    Qed.
  End Transfers.

  Lemma running_generates c c' seen σ σ' expected f f' inner inner' waiting waiting' s s' :
    leads_to Left c (Running σ f (inner ++ waiting) s) -> leads_to Right c' (Running σ' f' (inner' ++ waiting') s') ->
    same_store seen σ -> stores_alike σ σ' -> frames_alike seen expected f inner f' inner' ->
    callers_alike expected waiting waiting' -> suspended_alike s s' ->
    generate (Instance Left) (Instance Right) p alike c c'.
  Proof.
    intros Leads Leads' Seen Stores (L & L' & E & n & E' & n' & Stands & Stands' & Related & Expected) Waiting
      Suspended.
    set (v := view_of modules cert Left) in *. set (v' := view_of modules cert Right) in *.
    assert (Agrees : agrees outside v seen σ) by (intros e; apply Seen).
    assert (Agrees' : agrees outside v' seen σ') by (intros e; rewrite Seen; apply Stores; right; now exists e).
    assert (Later : forall σ1, same_store σ σ1 -> same_store seen σ1) by (intros σ1 Same a; now rewrite Seen).
    apply but_for_stores_unfold in Related
      as [d d' Plus Plus' Related | result Ends Ends' | d d' Star Star' Ready Ready' [Forth _] | Similarity Ends].
    - apply (follow_progress _ _ _ _ _ _ _ _ _ _ Agrees Stands) in Plus
        as (E1 & n1 & σ1 & f1 & inner1 & -> & ? & ? & Goes).
      apply (follow_progress _ _ _ _ _ _ _ _ _ _ Agrees' Stands') in Plus'
        as (E1' & n1' & σ1' & f1' & inner1' & -> & ? & ? & Goes').
      destruct (Goes waiting s) as (x & Step%Leads & Rest), (Goes' waiting' s') as (x' & Step'%Leads' & Rest').
      eapply GenerateSilent; [exact Step | exact Step'|].
      apply (BothLead _ _ seen _ _ expected _ _ _ _ _ _ _ _ Rest Rest'); eauto using stores_stay_alike.
      now exists L, L', E1, n1, E1', n1'.
    - apply (follow_end _ _ _ _ _ _ _ _ _ _ Agrees Stands) in Ends as (σ1 & Same & Ends).
      apply (follow_end _ _ _ _ _ _ _ _ _ _ Agrees' Stands') in Ends' as (σ1' & Same' & Ends').
      pose proof (stores_stay_alike _ _ _ _ Stores Same Same').
      destruct result; [destruct Ends as (outcome & ? & -> & Ends), Ends' as (outcome' & ? & ? & Ends')|];
        (eapply GenerateSilent; [apply Leads, Ends | apply Leads', Ends'|]);
        [eapply deliver_alike; eauto | now apply trapped_alike].
    - destruct (follow_ready _ _ _ _ _ _ _ _ _ _ Agrees Stands Star Ready) as (E1 & n1 & σ1 & f1 & others & -> & ? &
        (r & operands & next & a & arguments & position & xs & n2 & Calls & Appears & Resumed & Requests) & Goes).
      destruct (follow_ready _ _ _ _ _ _ _ _ _ _ Agrees' Stands' Star' Ready')
        as (E1' & n1' & σ1' & f1' & others' & -> & ? &
        (r' & operands' & next' & a' & arguments' & position' & xs' & n2' & Calls' & Appears' & Resumed' & Requests') &
        Goes').
      assert (After : forall reply w', can_follow a arguments (world_of outside seen) w' ->
                a' = a /\ arguments' = arguments /\
                related_but_for_stores (its_program L) (its_program L') p
                  (w', assign_all E1 xs (select (map position (seq 0 (length xs))) reply), n2)
                  (w', assign_all E1' xs' (select (map position' (seq 0 (length xs'))) reply), n2')).
      { intros reply w' Changes.
        edestruct Forth as (d & Move & Next); [apply (calls_moves _ _ _ _ _ _ _ _ _ _ _ Calls); now exists reply, w'|].
        now apply (calls_moves _ _ _ _ _ _ _ _ _ _ _ Calls') in Move as (? & ? & _ & [= -> -> <- <-] & ->). }
      destruct (something_follows a arguments (world_of outside seen)) as [some (-> & -> & _)%(After [])].
      eapply GenerateSilent; [apply Leads, Goes | apply Leads', Goes'|]. unfold run_frame. rewrite Requests, Requests'.
      eapply serve_alike with (seen := seen); try eassumption; eauto using stores_stay_alike.
      intros σ2 reply outcome outcome' (_ & _ & Next)%(After reply) Reply Reply'. rewrite Reply, Reply' in Next.
      exists L, L'. do 4 eexists.
      split; [apply Resumed | split; [apply Resumed' | split; [exact Next | exact Expected]]].
    - apply (follow_end _ _ _ _ _ _ _ _ _ _ Agrees Stands) in Ends as (σ1 & _ & Ends).
      apply GenerateError; [assumption|].
      exists Halted. split; [|split; [inversion 1 | reflexivity]]. generalize (Leads _ (Ends waiting s)).
      unfold trapped.
      rewrite trap_is_error by assumption. apply plus_star.
  Qed.

  Lemma hosting_matched σ σ' s s' :
    stores_alike σ σ' -> suspended_alike s s' ->
    matched (Instance Left) (Instance Right) alike (Hosting σ s) (Hosting σ' s').
  Proof.
    intros Stores Suspended. assert (Exports := fun export => exports_agree_sound _ _ outside export exports_hold).
    assert (Reach : forall a, reachable outside (m Left) (α Left) a <-> reachable outside (m Right) (α Right) a).
    { intros a. unfold reachable. rewrite !in_map_iff. now setoid_rewrite Exports. }
    assert (Seen : forall a, reachable outside (m Right) (α Right) a -> cell_at σ a = cell_at σ' a).
    { intros a [| (? & <- & ([name e] & <- & _)%in_map_iff)%in_map_iff]; apply Stores;
        [now left | right; now exists (Some e)]. }
    assert (Ending := Forall2_without _ _ _ Suspended).
    split; inversion 1 as [| | | | | | ? ? call | ? ? call]; subst;
      try (specialize (Ending call); destruct (nth_error s call) eqn:?, (nth_error s' call) eqn:?; try easy;
        destruct Ending);
      try (rewrite Seen by (now apply Reach));
      try (rewrite <- Seen by assumption; eexists; split; [apply StepRead, Reach; assumption | now constructor]);
      (eexists; split; [econstructor; now (apply Exports || apply Reach || eassumption)|]);
      try match goal with Same : Some _ = Some _ |- _ => injection Same as <- end;
      eauto using BothHost, stores_alike_set, trapped_alike, deliver_alike, reference_alike, OnlyHost.
  Qed.

  Lemma alike_related c c' : alike c c' -> related (Instance Left) (Instance Right) p c c'.
  Proof.
    apply (related_coinduction (Instance Left) (Instance Right)). destruct 1.
    - eapply running_generates; eassumption.
    - eapply GenerateExtern; try apply star_refl; [do 2 eexists; constructor ..|].
      split; inversion 1; subst; eexists; split; now constructor.
    - eapply GenerateExtern; try apply star_refl;
        [do 2 eexists; apply (StepInvoke _ _ _ _ _ 0%Z (Arrow [] []) []) .. | now apply hosting_matched].
    - apply GenerateTerm with None; (exists Halted; split; [apply star_refl | split; [inversion 1 | reflexivity]]).
  Qed.
End Soundness.

Lemma check_modules_relates cert p left right :
  check_modules p (Both left right) cert = true ->
  let (α, α') := (on_left (allocations cert), on_right (allocations cert)) in
  is_proper left α /\ is_proper right α' /\
  forall given link,
    let outside := Setting given link (match p with Bisim => true | Sim => false end) in
    related (instance outside left α) (instance outside right α') p (initial left α) (initial right α').
Proof.
  intros [[[[[[Proper Proper']%andb_prop Exports]%andb_prop References]%andb_prop Stores]%andb_prop Start]%andb_prop
    Pairs]%andb_prop.
  split; [exact (allocation_is_proper_sound _ _ _ Proper) | split; [exact (allocation_is_proper_sound _ _ _ Proper')|]].
  intros given link outside.
  apply (alike_related p (Both left right) cert outside); auto; [now intros -> | now apply forallb_forall|].
  constructor; [exact (stores_agree_sound _ _ outside Stores)|]. repeat constructor.
  apply (Callers _ _ _ _ _ eq _ _ [] [] [] []); [|now constructor]. intros σ _ _ _.
  apply (bodies_related_sound _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ Start); [reflexivity|].
  intros [|? []] [|? []]; try easy.
Qed.

Theorem check_modules_sound cert p left right :
  check_modules p (Both left right) cert = true -> modules_related p left right.
Proof. intros H%check_modules_relates. do 2 eexists. exact H. Qed.
