;;; Characters and strings. Only ASCII has letters, digits and case.

(define (%chars in-order? a b more)
  (and (in-order? (char->integer a) (char->integer b))
       (or (null? more) (%chars in-order? b (car more) (cdr more)))))

(define (%chars-ci in-order? a b more)
  (%chars in-order? (char-downcase a) (char-downcase b) (map char-downcase more)))

(define (%strings in-order? a b more)
  (and (in-order? (%string-order a b) 0)
       (or (null? more) (%strings in-order? b (car more) (cdr more)))))

(define (%strings-ci in-order? a b more)
  (%strings in-order? (string-downcase a) (string-downcase b) (map string-downcase more)))

(define (char=? a b . more) (%chars = a b more))
(define (char<? a b . more) (%chars < a b more))
(define (char>? a b . more) (%chars > a b more))
(define (char<=? a b . more) (%chars <= a b more))
(define (char>=? a b . more) (%chars >= a b more))

(define (char-ci=? a b . more) (%chars-ci = a b more))
(define (char-ci<? a b . more) (%chars-ci < a b more))
(define (char-ci>? a b . more) (%chars-ci > a b more))
(define (char-ci<=? a b . more) (%chars-ci <= a b more))
(define (char-ci>=? a b . more) (%chars-ci >= a b more))

(define (string=? a b . more) (%strings = a b more))
(define (string<? a b . more) (%strings < a b more))
(define (string>? a b . more) (%strings > a b more))
(define (string<=? a b . more) (%strings <= a b more))
(define (string>=? a b . more) (%strings >= a b more))

(define (string-ci=? a b . more) (%strings-ci = a b more))
(define (string-ci<? a b . more) (%strings-ci < a b more))
(define (string-ci>? a b . more) (%strings-ci > a b more))
(define (string-ci<=? a b . more) (%strings-ci <= a b more))
(define (string-ci>=? a b . more) (%strings-ci >= a b more))

(define (char-numeric? c) (char<=? #\0 c #\9))
(define (char-upper-case? c) (char<=? #\A c #\Z))
(define (char-lower-case? c) (char<=? #\a c #\z))
(define (digit-value c) (and (char-numeric? c) (- (char->integer c) (char->integer #\0))))
(define (char-upcase c) (if (char-lower-case? c) (integer->char (- (char->integer c) 32)) c))
(define (char-downcase c) (if (char-upper-case? c) (integer->char (+ (char->integer c) 32)) c))

(define (string . chars) (list->string chars))
(define (string->list s . span) (%items string-length string-ref (apply string-copy s span)))
(define (string->vector s . span) (list->vector (apply string->list s span)))
(define (vector->string v . span) (list->string (apply vector->list v span)))
(define (string-map f . strings) (list->string (apply map f (map string->list strings))))
(define (string-for-each f . strings) (apply for-each f (map string->list strings)))
(define (string-upcase s) (string-map char-upcase s))
(define (string-downcase s) (string-map char-downcase s))
