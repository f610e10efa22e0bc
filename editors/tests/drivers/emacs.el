;;; emacs.el --- Does the actions of `editor.ts' in Emacs  -*- lexical-binding: t -*-

(require 'json)
(require 'subr-x)

(setq make-backup-files nil
      create-lockfiles nil
      eglot-sync-connect t
      eglot-confirm-server-initiated-edits nil)

(defun driver--go-to-line (line)
  (goto-char (point-min))
  (forward-line (1- line)))

(defun driver--place ()
  (list :file buffer-file-name :line (line-number-at-pos) :column (- (point) (line-beginning-position))))

(defun driver--idle ()
  "Run the timers that wait for the user to pause, which never happens in batch mode."
  (mapc #'timer-event-handler (copy-sequence timer-idle-list))
  (accept-process-output nil 0.01))

(defun driver-open (file)
  (find-file (expand-file-name file command-line-default-directory))
  ;; `eglot-ensure' connects after the command that opened the file.
  (run-hooks 'post-command-hook)
  (cl-assert (eglot-managed-p))
  (flymake-start)
  (string-remove-suffix "-mode" (symbol-name major-mode)))

(defun driver-move (line text)
  (driver--go-to-line line)
  (let ((case-fold-search nil))
    (search-forward text (line-end-position)))
  (goto-char (match-beginning 0))
  nil)

(defun driver-setLine (line text)
  (driver--go-to-line line)
  (delete-region (point) (line-end-position))
  (insert text)
  (driver--idle)
  nil)

(defun driver-lines ()
  (vconcat (split-string (string-remove-suffix "\n" (buffer-string)) "\n")))

(defun driver-saveAll ()
  (save-some-buffers t)
  nil)

(defun driver-diagnostics ()
  (driver--idle)
  (vconcat
   (mapcar (lambda (found)
             (let ((start (flymake-diagnostic-beg found)))
               (list :line (line-number-at-pos start)
                     :underlined (buffer-substring start (min (point-max) (flymake-diagnostic-end found)))
                     :severity (string-remove-prefix "eglot-" (symbol-name (flymake-diagnostic-type found)))
                     :message (car (split-string (string-remove-prefix "esojit: " (flymake-diagnostic-text found))
                                                 "\n")))))
           (flymake-diagnostics))))

(defun driver-hover ()
  (let ((text 'awaited))
    (eglot-hover-eldoc-function (lambda (shown &rest _) (setq text shown)))
    (while (eq text 'awaited) (accept-process-output nil 0.01))
    text))

(defun driver-complete (line)
  (driver--go-to-line line)
  (end-of-line)
  (pcase-let ((`(,start ,end ,table) (run-hook-with-args-until-success 'completion-at-point-functions)))
    ;; Later Eglots also offer loose matches.
    (let ((typed (buffer-substring start end)))
      (vconcat (all-completions typed (all-completions typed table))))))

(defun driver-definition ()
  (let ((this-command 'xref-find-definitions))
    (call-interactively #'xref-find-definitions))
  (append (driver--place)
          (list :text (buffer-substring (line-beginning-position) (line-end-position)))))

(defun driver-references ()
  (vconcat (mapcar (lambda (item)
                     (let ((marker (xref-location-marker (xref-item-location item))))
                       (with-current-buffer (marker-buffer marker)
                         (save-excursion (goto-char marker) (driver--place)))))
                   (xref-backend-references 'eglot (xref-backend-identifier-at-point 'eglot)))))

(defun driver-rename (name)
  (cl-letf (((symbol-function 'y-or-n-p) #'always))
    (eglot-rename name))
  nil)

(defun driver-quickFix ()
  (let ((last-nonmenu-event ?a) title)
    (cl-letf (((symbol-function 'completing-read)
               (lambda (_prompt choices &rest _) (setq title (caar choices)))))
      (call-interactively #'eglot-code-actions))
    title))

(let (line)
  (while (setq line (ignore-errors (read-from-minibuffer "")))
    (pcase-let ((`(,action . ,operands) (json-parse-string line :array-type 'list)))
      (princ (json-encode (condition-case failure
                              (list :result (apply (intern (concat "driver-" action)) operands))
                            (error (list :error (error-message-string failure))))))
      (terpri))))
